"""The default forecaster: a few models, weighted by their errors on the end of the data.

It holds back the last points, fits the members on the rest, and chooses the number of cohorts, the
use of covariates and the weights there. The members that earn a weight are fitted again on
everything. The blend's errors on the held-back points give the intervals, so those cost no further
fit. `checks/` has what is checked in each series, before the members and after them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from sklearn.base import clone

from cohortcast._runtime.errors import InputError, check_choice, check_count
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster, parameters
from cohortcast.covariates.effects import Effects
from cohortcast.covariates.holidays import with_holidays
from cohortcast.covariates.wording import summarise
from cohortcast.forecast.auto import explanation, findings
from cohortcast.forecast.auto.checks import CHECKS, OUTLIERS, RETIRED, Thresholds, apply_checks
from cohortcast.forecast.auto.clock import Clock
from cohortcast.forecast.auto.members import (
    DEFAULT,
    FALLBACK,
    GROUPER,
    Lineup,
    ask,
    ask_with_widths,
    outlook_of,
)
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.forecast.auto.soft_cohort_ar import COHORTS
from cohortcast.forecast.auto.uncertainty import Outlook, Uncertainty
from cohortcast.forecast.auto.validation import Choice, Holdout, choose, some_series
from cohortcast.forecast.auto.warming import compiling_on_all_cores
from cohortcast.forecast.baselines.chronos import Chronos
from cohortcast.forecast.seasons import seasons_of
from cohortcast.intervals import ErrorPool
from cohortcast.linear.direct.zeros import closed_steps
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN, zero_floor
from cohortcast.tags import Tags

State = dict[str, Any]

_LOSSES = {"median": "absolute", "mean": "squared"}
_CLOCK = "clock"
_POINTS_LEARNED = 3_000_000
_POINTS_AT_ONCE = 10_000_000


@parameters
class Auto(Forecaster):
    """Needs no settings. `explain()` says what was chosen and why.

    Parameters
    ----------
    target : {"median", "mean"}, default="median"
        The median has the least absolute error, but is zero for sparse demand and does not add up.
    n_clusters : int or "auto", default="auto"
        The most cohorts to form. "auto" tests 1, 2, 5 and 10.
    cohorts : {"learned", "random"}, default="learned"
        "random" is a control, which draws them by lot.
    outliers : {"set-aside", "keep"}, default="set-aside"
        What to do with a lone outlier.
    members : list or None, default=None
        Names among "boosted", "direct", "adjusted-ar", "cohort-ar", "theta", "damped-trend",
        "tiny", "adapted-tiny", "last-value", "last-season", "last-year" and "line", and any
        forecasters. "default" stands for all of those names that suit the data.
    pretrained : bool or str, default=False
        Adds Chronos-2 as a member, or the Chronos model of this hub name or folder.
    random_state : int or None, default=0
        Decides the samples and the cohorts' starts.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`, from 0 to `n_clusters_ - 1`.
    weights_ : dict
        Each member's share of the forecast.
    validation_errors_ : dict
        Each member's scaled error on the held-back points.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales(n_shops=1, n_days=120)
    >>> model = Auto().fit(sales, h=7)
    >>> list(model.predict(level=[80]).columns)
    ['unique_id', 'ds', 'auto', 'auto-lo-80', 'auto-hi-80']
    """

    name = "auto"
    tags = Tags(covariates=("known", "past", "static"))

    target: str = "median"
    n_clusters: int | str | None = "auto"
    cohorts: str = "learned"
    outliers: str = "set-aside"
    members: Sequence[str | Forecaster] | None = None
    pretrained: bool | str = False
    random_state: int | None = 0

    # What older models have in place of these.
    rules_ = cast(tuple[str, ...], ("zeros",))
    thresholds_ = cast(Thresholds, {})
    trust_ = cast(dict[str, float], {})
    effects_ = cast(State | None, None)
    uncertainties_ = cast(dict[int, State] | None, None)

    def explain(self) -> str:
        """What was chosen and why, and what was set aside, in plain words."""
        self._require_fitted()
        return explanation.explain(self)

    def adjustments(self) -> pd.DataFrame:
        """What the checks did to the fitted data and to its forecast, a row for each finding.

        The columns are `unique_id`, `ds`, `rule`, the `value` there, and what was `used` in its
        place. A rule about a stretch of values gives the first.
        """
        self._require_fitted()
        if not hasattr(self, "history_"):
            raise InputError("This model is part of another and keeps no data.")
        if getattr(self, "_found", (None,))[0] is not self.history_:
            with held_fallbacks():
                self._forecast(self.history_, NOTHING_HIDDEN, self.h_)
        return findings.joined(self._found[1])

    @compiling_on_all_cores()
    def _fit(self, panel: Panel, h: int) -> None:
        self._check()
        rng = self._rng()
        sample = some_series(panel, self._sample_size(panel.lengths), rng)
        self.seasons_ = seasons_of(sample)
        self.survey_ = explanation.survey(panel, self.seasons_) | {"learned": len(sample)}
        left_out = {*RETIRED, *([OUTLIERS] if self.outliers == "keep" else [])}
        self.rules_ = (_CLOCK, *(name for name in CHECKS if name not in left_out))
        tamed = self._tamed(sample, h, warn=len(sample) == len(panel))
        lineup = self._lineup(tamed, rng)
        prepare = partial(self._sheet, rules=set(self.rules_) - {OUTLIERS})
        with held_fallbacks():
            if holdout := Holdout.of(tamed, h, rng):
                self.survey_ |= holdout.sizes
                [choice] = spread(
                    "validate", partial(choose, lineup, prepare=prepare, rng=rng), [holdout]
                )
            else:
                choice = Choice.untested(lineup, tamed, h)
            effects = Effects.fit(tamed, rng) if choice.adjusts else None
            sheet = prepare(tamed, NOTHING_HIDDEN, h, effects)
            self._train(lineup, choice, sheet)
            nearest = self.grouping_._cohorts(panel.without_covariates())
        self.occupied_, self.labels_ = np.unique(nearest, return_inverse=True)
        self.n_clusters_, self.weights_ = len(self.occupied_), choice.weights
        self.validation_errors_, self.cohort_errors_ = choice.member_errors, choice.cohort_errors
        self.covariate_errors_, self.informed_ = choice.covariate_errors, choice.informed
        self.uncertainties_, self.trust_ = {h: vars(choice.uncertainty)}, choice.trust
        if effects and sheet.cleared:
            self.effects_ = effects.state()
            self.responses_ = summarise(effects, sheet.cleared, self._cohorts(sheet.plain))

    def _check(self) -> None:
        check_choice("target", self.target, _LOSSES)
        check_choice("kind of cohorts", self.cohorts, COHORTS)
        check_choice("treatment of outliers", self.outliers, ("set-aside", "keep"))
        if not isinstance(self.pretrained, bool | str):
            raise InputError(
                f"pretrained is True, False or a model's name, not {self.pretrained!r}."
            )

    def _sample_size(self, lengths: np.ndarray) -> int:
        """How many series are learned from."""
        return max(1_000, int(_POINTS_LEARNED / lengths.mean()))

    def _lineup(self, panel: Panel, rng: np.random.Generator) -> Lineup:
        given = [DEFAULT] if self.members is None else self.members
        wanted = [given] if isinstance(given, str | Forecaster) else list(given)
        if self.pretrained:
            named = {"model": self.pretrained} if isinstance(self.pretrained, str) else {}
            wanted.append(Chronos(random_state=self.random_state).set_params(**named))
        if not wanted:
            raise InputError("members is empty. Name at least one, or leave it out.")
        lineup = Lineup.for_panel(
            panel, wanted, _LOSSES[self.target], self.cohorts, int(rng.integers(2**31))
        )
        if self.n_clusters in ("auto", None):
            return lineup
        count = check_count('n_clusters, unless it is "auto",', self.n_clusters)
        return replace(lineup, counts=(count,))

    def _tamed(self, panel: Panel, h: int, warn: bool) -> Panel:
        """What to learn from: with holidays, in local time, without outliers."""
        dated, clock = with_holidays(panel, h), Clock.of(panel, h)
        recounted = clock.recount(dated, h) if clock else dated
        unchecked = self._sheet(recounted, NOTHING_HIDDEN, 1, None, set())
        self.thresholds_ = {
            name: check.fitted(unchecked) for name, check in CHECKS.items() if name in self.rules_
        }
        sheet = self._sheet(recounted, NOTHING_HIDDEN, 1, None, {OUTLIERS} & set(self.rules_))
        if warn:
            findings.warn_of_outliers(findings.frames_of(sheet, panel, clock))
        return sheet.panel

    def _sheet(
        self, panel: Panel, hidden: np.ndarray, h: int, effects: Effects | None, rules: set[str]
    ) -> Sheet:
        sheet = Sheet(panel, hidden, h, self.seasons_, self.target == "median", effects)
        return apply_checks(sheet, {name: self.thresholds_.get(name, {}) for name in rules})

    def _train(self, lineup: Lineup, choice: Choice, sheet: Sheet) -> None:
        grouping = lineup.build(GROUPER, choice.count)
        [self.grouping_] = spread("cluster", partial(grouping._learn, h=sheet.h), [sheet.plain])
        kept = dict.fromkeys(
            [*(name for name, weight in choice.weights.items() if weight), FALLBACK]
        )
        fitted = {GROUPER: self.grouping_, **choice.final_members}
        fit = partial(lineup.fit, kept, fitted=fitted, informed=choice.informed)
        [members] = spread("train", fit, [sheet])
        self.members_ = {name: members[name] for name in kept}

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self._read(panel, hidden, h, lambda outlook: outlook.points[:, :, None])[:, :, 0]

    def _distribution(
        self, panel: Panel, hidden: np.ndarray, h: int, probabilities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.uncertainties_ is None:
            return super()._distribution(panel, hidden, h, probabilities)
        uncertainty = self._uncertainty(h)

        def read(outlook: Outlook) -> np.ndarray:
            conformal = uncertainty.quantiles(outlook, probabilities) - outlook.points
            quantiles = outlook.points + conformal
            # Where the errors leave no doubt, as at closed times, no member's width adds any.
            uncertain = (conformal != 0).any(axis=0)
            for name, own in outlook.widths.items():
                share = self.weights_[name] * self.trust_.get(name, 1.0)
                quantiles += share * (own - conformal) * uncertain
            return np.moveaxis(np.concatenate([outlook.points[None], quantiles]), 0, 2)

        both = np.moveaxis(self._read(panel, hidden, h, read, probabilities), 2, 0)
        return self._mended(both[0], panel, hidden), np.where(
            np.isfinite(both[1:]), both[1:], np.nan_to_num(both[0])
        )

    def _paths(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        if self.uncertainties_ is None:
            return super()._paths(panel, hidden, h, count, rng)
        paths = self._read(
            panel, hidden, h, partial(self._uncertainty(h).paths, count=count, rng=rng)
        )
        floor = zero_floor(panel, hidden.max(keepdims=True))
        return np.maximum(paths, floor[:, :, None, None])

    def _read(
        self,
        panel: Panel,
        hidden: np.ndarray,
        h: int,
        read: Callable[[Outlook], np.ndarray],
        probabilities: np.ndarray | None = None,
    ) -> np.ndarray:
        """(series, windows, any, h): what `read` takes from each part's outlook."""
        cells = panel.values.size + (panel.covariates.table.size // 4 if panel.covariates else 0)
        count = min(len(panel), 1 + cells // _POINTS_AT_ONCE)
        pieces, results, found = np.array_split(np.arange(len(panel)), count), [], []
        for piece in progress(pieces, "parts of the panel") if count > 1 else pieces:
            part = with_holidays(panel.take(piece), h)
            clock = Clock.of(part, h) if _CLOCK in self.rules_ else None
            everything = [(np.arange(len(part)), hidden, np.arange(h)[None, None])]
            for series, own_hidden, ahead in (
                clock.windows(part, hidden, h) if clock else everything
            ):
                own = part.take(series)
                recounted, steps = clock.recount(own, h) if clock else own, int(ahead.max()) + 1
                outlook = self._outlook(recounted, own_hidden, steps, probabilities)
                results.append(
                    (piece[series], np.take_along_axis(read(outlook), ahead[:, :, None], 3))
                )
                if not hidden.any():
                    found += findings.frames_of(outlook.sheet, own, clock)
        if not hidden.any():
            self._report(panel, found)
        places, arrays = zip(*results, strict=True)
        return np.concatenate(arrays)[np.argsort(np.concatenate(places))]

    def _outlook(
        self, panel: Panel, hidden: np.ndarray, h: int, probabilities: np.ndarray | None
    ) -> Outlook:
        effects = Effects.of_state(self.effects_) if self.effects_ else None
        sheet = self._sheet(panel, hidden, h, effects, set(self.rules_))
        forecasts, widths = {}, {}
        for name, member in self.members_.items():
            if probabilities is not None and member.tags.own_quantiles:
                forecasts[name], widths[name] = ask_with_widths(name, member, sheet, probabilities)
            else:
                forecasts[name] = ask(name, member, sheet)
        return replace(outlook_of(sheet, forecasts, self.weights_), widths=widths)

    def _report(self, panel: Panel, found: list[pd.DataFrame]) -> None:
        """Keep the findings on the fitted data, and warn of outliers that `fit` did not name."""
        is_fitted = hasattr(self, "history_") and panel.values is self.history_.values
        if is_fitted:
            self._found = self.history_, found
        if not is_fitted or self.survey_.get("learned") != len(panel):
            findings.warn_of_outliers(found)

    def _uncertainty(self, h: int) -> Uncertainty:
        """Only a longer horizon than the fitted one needs a test of its own."""
        assert self.uncertainties_ is not None
        h = max(h, self.h_) if hasattr(self, "history_") else self.h_
        if h not in self.uncertainties_:
            with held_fallbacks():
                self.uncertainties_ |= clone(self)._learn(self.history_, h).uncertainties_
        return Uncertainty(**self.uncertainties_[h])

    def _cohorts(self, known: Panel) -> np.ndarray:
        position = np.searchsorted(
            self.occupied_, self.grouping_._cohorts(known.without_covariates())
        )
        return np.minimum(position, self.n_clusters_ - 1)

    def _error_scales(self, panel: Panel, hidden: np.ndarray, points: np.ndarray) -> np.ndarray:
        """For a model of format version 1. Closed times are certain."""
        closed = closed_steps(panel.values, panel.offsets, hidden, points.shape[2], self.seasons_)
        return super()._error_scales(panel, hidden, points) * ~closed

    def _calibrate(self, h: int) -> ErrorPool:
        """For a model of format version 1, which kept the errors of its own horizon."""
        kept = vars(self)["pool_"]
        return (
            ErrorPool(*kept)
            if h == self.h_ or not hasattr(self, "history_")
            else super()._calibrate(h)
        )
