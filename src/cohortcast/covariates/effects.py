"""Takes the covariates' effects out of a panel, and puts them into its forecasts.

Effects multiply a series or add to it, whichever fits better. A model holds only what the series
share. Each series' own response is measured on the history that it is forecast from, before the
first window, so new series and parts of a folder need no state.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.covariates.holidays import with_holidays
from cohortcast.covariates.terms import Terms, find_closings
from cohortcast.linear import effects as regression
from cohortcast.linear.rows import blocks, sample_series
from cohortcast.panel.covariates import Covariate, Covariates
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import offsets_of, ranges
from cohortcast.panel.time.calendar import DAY

EFFECT = Covariate("effect of all covariates", "known", implied=True)
_STEPS_READ = 1_500
_SAMPLE_POINTS = 150_000
_CELLS_AT_ONCE = 2_000_000
_LONGEST_LEAD = 30
_LEAST_LEFT = 0.02
_LARGEST_LOG = 6.0


class Cleared(NamedTuple):
    """A panel without the effects, whose forecasts take (series, windows, h) factors and shifts.

    Its covariates gain the column `EFFECT`. `responses` is (series, terms), in logarithms or
    in multiples of each series' `units`.
    """

    panel: Panel
    factors: np.ndarray
    shifts: np.ndarray
    responses: np.ndarray
    units: np.ndarray


@dataclass(frozen=True)
class _Recent:
    """The (series, steps) last points before the cutoff, with NaN where none may be used."""

    values: np.ndarray
    series: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, panel: Panel, hidden: int) -> Self:
        known = panel.lengths - hidden
        width = int(min(known.max(), max(_STEPS_READ, 4 * max(panel.calendar.seasons, default=1))))
        positions = known[:, None] + np.arange(-width, 0)
        at = panel.offsets[:-1, None] + np.maximum(positions, 0)
        values = np.where(panel.observed[at] & (positions >= 0), panel.values[at], np.nan)
        steps = panel.first_steps[:, None] + positions
        return cls(values, np.arange(len(panel)).repeat(width), steps.ravel())

    def without(self, closed: np.ndarray) -> Self:
        return replace(
            self, values=np.where(closed.reshape(self.values.shape), np.nan, self.values)
        )


@dataclass(frozen=True)
class Effects:
    """`columns` are the covariates as fitted, which `terms` and `closings` refer to by position."""

    columns: tuple[Covariate, ...]
    terms: Terms
    closings: np.ndarray
    multiplies: bool
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def fit(cls, panel: Panel, rng: np.random.Generator) -> Self:
        lengths = np.minimum(panel.lengths, _STEPS_READ)
        panel = panel.take(sample_series(lengths, rng, _SAMPLE_POINTS, at_least=20))
        given, recent = _covariates(panel), _Recent.of(panel, 0)
        rows, seen = given.at(recent.series, recent.steps), ~np.isnan(recent.values.ravel())
        closings = find_closings(given, rows[seen], recent.values.ravel()[seen])
        recent = recent.without(
            _closed(closings, rows, recent.series, _exempt(closings, rows, recent))
        )
        lags = dict.fromkeys(given.where("known").tolist(), 0) | _leads(panel, recent, rows)
        usable = rows[~np.isnan(recent.values.ravel())]
        negative = (np.nan_to_num(recent.values) < 0).any(axis=1).mean()
        fits = []
        for multiplies in (True, False) if negative < 0.2 else (False,):
            terms, none = Terms.of(given, usable, lags, multiplies), np.empty(0)
            draft = cls(given.columns, terms, closings, multiplies, none, none)
            table, evidence, *_ = draft._measure(panel, recent)
            prior = regression.fit_prior(evidence)
            fitted = replace(draft, mean=prior.mean, variance=prior.variance)
            fits.append((fitted._residual_variation(panel, recent) if len(table) else 0.0, fitted))
        # A factor follows a changing level, so it wins a near tie.
        return min(fits, key=lambda fit: fit[0] * (1 if fit[1].multiplies else 1.02))[1]

    @classmethod
    def if_any(cls, panel: Panel, h: int, rng: np.random.Generator) -> Self | None:
        """Fitted with the holidays too. None if nothing that the panel knows changes over time."""
        dated = with_holidays(panel, h)
        return cls.fit(dated, rng) if dated.covariates and dated.covariates.timed else None

    @property
    def is_of_events(self) -> bool:
        """Whether it has found a closing, or a shared effect of a dummy or a category."""
        return bool(len(self.closings) or (self.terms.are_dummies & (self.mean != 0)).any())

    def state(self) -> dict[str, Any]:
        """What a model can save."""
        return vars(self) | {"terms": asdict(self.terms)}

    @classmethod
    def of_state(cls, state: dict[str, Any]) -> Self:
        return replace(cls(**state), terms=Terms(**state["terms"]))

    def clear(self, panel: Panel, hidden: np.ndarray, h: int) -> Cleared:
        panel = replace(panel, covariates=_covariates(panel).like(self.columns))
        pieces = blocks(panel.lengths + h, _CELLS_AT_ONCE // (len(self.terms) + 1))
        parts = in_threads(
            lambda piece: self._clear(panel.take(np.arange(len(panel))[piece]), hidden, h), pieces
        )
        values, observed, table, *rest = map(np.concatenate, zip(*parts, strict=True))
        given = _covariates(panel)
        layout: dict[str, Any] = {
            "offsets": offsets_of(panel.lengths + h),
            "first_steps": panel.first_steps,
        }
        covariates = replace(given, timed=(*given.timed, EFFECT), table=table, **layout)
        cleared = replace(panel, values=values, observed=observed, covariates=covariates)
        return Cleared(cleared, *rest)

    def evidence(self, panel: Panel) -> tuple[regression.Evidence, np.ndarray]:
        """Each series' regression on the terms, and the number of points behind it."""
        panel = replace(panel, covariates=_covariates(panel).like(self.columns))
        recent, _ = self._open_points(panel, 0)
        return self._measure(panel, recent)[1], (~np.isnan(recent.values)).sum(axis=1)

    def _open_points(self, panel: Panel, hidden: int) -> tuple[_Recent, np.ndarray]:
        """The recent points outside closings, and the closings that each series is exempt from."""
        given, recent = _covariates(panel), _Recent.of(panel, hidden)
        lately = given.at(recent.series, recent.steps) if len(self.closings) else given.table[:0]
        exempt = _exempt(self.closings, lately, recent)
        return recent.without(_closed(self.closings, lately, recent.series, exempt)), exempt

    def _measure(
        self, panel: Panel, recent: _Recent
    ) -> tuple[np.ndarray, regression.Evidence, np.ndarray, np.ndarray]:
        """The filtered table, its evidence, the terms' means, and each series' offset or unit."""
        usable = ~np.isnan(recent.values)
        terms = self.terms.at(_covariates(panel), recent.series, recent.steps)
        terms = terms.reshape(*usable.shape, -1)
        filled = usable[:, :, None] & ~np.isnan(terms)
        centres = np.where(filled, terms, 0).sum(axis=1) / np.maximum(filled.sum(axis=1), 1)
        centres = centres.astype(np.float32)
        sizes = _sizes(recent.values, self.multiplies)
        with np.errstate(divide="ignore"):
            own = recent.values
            own = np.log(own + sizes[:, None]) if self.multiplies else own / sizes[:, None]
        own = np.nan_to_num(own - _means(own)[:, None]).astype(np.float32)
        table = np.dstack([np.where(filled, terms - centres[:, None], 0), own])
        width, season = _filter_of(panel)
        before = np.einsum("stq,stq->sq", table, table)
        table = regression.filtered(table, usable, width, season)
        # What is left of a weekday or a slow trend says nothing about its whole range.
        table[:, :, :-1] *= (np.einsum("stq,stq->sq", table, table) > _LEAST_LEFT * before)[
            :, None, :-1
        ]
        return table, regression.gather(table, usable, season), centres, sizes

    def _clear(self, panel: Panel, hidden: np.ndarray, h: int) -> tuple[np.ndarray, ...]:
        given, counts = _covariates(panel), panel.lengths + h
        series, steps = np.arange(len(panel)).repeat(counts), ranges(panel.first_steps, counts)
        rows, offsets = given.at(series, steps), offsets_of(counts)
        recent, exempt = self._open_points(panel, int(hidden.max()))
        _, evidence, centres, sizes = self._measure(panel, recent)
        responses = regression.responses(evidence, regression.Prior(self.mean, self.variance))
        parts = np.nan_to_num(self.terms.at(given, series, steps) - centres[series])
        parts *= responses.astype(np.float32)[series]
        leading = self.terms.lags > 0
        planned = parts[:, ~leading].sum(axis=1)
        closed = _closed(self.closings, rows, series, exempt)

        past = ranges(offsets[:-1], panel.lengths)
        effect = planned[past] + parts[:, leading][past].sum(axis=1)
        factors, shifts = self._as_change(effect, sizes[series[past]])
        values = (panel.values - shifts) / factors
        if self.multiplies:
            values = np.where(panel.values >= 0, np.maximum(values, 0), values)
        observed = panel.observed & ~closed[past]
        values = _closings_filled(values, observed, closed[past], panel)

        ahead = (offsets[1:] - h)[:, None, None] - hidden[:, None] + np.arange(h)
        effect = planned[ahead]
        for j in np.flatnonzero(leading):  # A lead reaches as far as its past values do.
            effect = effect + parts[ahead, j] * (np.arange(h) < self.terms.lags[j])
        factors, shifts = self._as_change(effect, sizes[:, None, None])
        is_open = ~closed[ahead]
        table = np.column_stack([rows, planned])
        return values, observed, table, factors * is_open, shifts * is_open, responses, sizes

    def _as_change(self, effect: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The factor and shift that turn a value without this effect into one with it."""
        if not self.multiplies:
            return np.ones(effect.shape), effect * sizes
        factors = np.exp(effect.astype(np.float64).clip(-_LARGEST_LOG, _LARGEST_LOG))
        return factors, sizes * (factors - 1)

    def _residual_variation(self, panel: Panel, recent: _Recent) -> float:
        """How much of the series' movement is left without the effects, in their own units."""
        usable = ~np.isnan(recent.values)
        cleared = _Recent.of(self.clear(panel, np.zeros(1, dtype=np.int64), 1).panel, 0).values
        cleared = (
            cleared * (_means(np.abs(recent.values)) / (_means(np.abs(cleared)) + 1e-300))[:, None]
        )
        both = np.dstack(
            [cleared - _means(cleared)[:, None], recent.values - _means(recent.values)[:, None]]
        )
        after, before = (
            np.abs(regression.filtered(np.nan_to_num(both), usable, *_filter_of(panel)))
            .sum(axis=1)
            .T
        )
        return float(np.mean(after / (before + 1e-300)))


def _covariates(panel: Panel) -> Covariates:
    return panel.covariates or Covariates.empty(len(panel))


def _means(table: np.ndarray) -> np.ndarray:
    return np.nansum(table, axis=1) / np.maximum((~np.isnan(table)).sum(axis=1), 1)


def _sizes(values: np.ndarray, multiplies: bool) -> np.ndarray:
    """The offset that keeps a series' logarithm finite, or else its unit."""
    if not multiplies:
        spread = _means(np.abs(values - _means(values)[:, None]))
        return np.where(spread > 0, spread, 1.0)
    size, lowest = _means(np.abs(values)), np.where(np.isnan(values), np.inf, values).min(axis=1)
    often_zero = _means(np.where(np.isnan(values), np.nan, values <= 0)) > 0.02
    offset = np.where(size > 0, size, 1.0) * np.where(often_zero, 0.5, 0.02)
    return np.where(lowest > 0, 0.0, offset - np.minimum(lowest, 0))


def _filter_of(panel: Panel) -> tuple[int, int]:
    """The width of the local mean, and the season to take out."""
    seasons, duration = panel.calendar.seasons or (1,), panel.calendar.duration
    if duration and duration < DAY:
        return 2 * seasons[-1] + 1, seasons[-1]
    return (
        13 if seasons[0] > 24 else max(13, 2 * seasons[0] + 1, min(4 * seasons[0] + 1, 29))
    ), seasons[0]


def _exempt(closings: np.ndarray, rows: np.ndarray, recent: _Recent) -> np.ndarray:
    """(series, closings): those that a series has often stayed open through."""
    exempt = np.zeros((len(recent.values), len(closings)), dtype=bool)
    for j, (source, state) in enumerate(closings):
        inside = (rows[:, int(source)] == state).reshape(recent.values.shape)
        exempt[:, j] = _means(np.where(inside, np.abs(np.sign(recent.values)), np.nan)) > 0.25
    return exempt


def _closed(
    closings: np.ndarray, rows: np.ndarray, series: np.ndarray, exempt: np.ndarray
) -> np.ndarray:
    closed = np.zeros(len(series), dtype=bool)
    for j, (source, state) in enumerate(closings):
        closed |= (rows[:, int(source)] == state) & ~exempt[series, j]
    return closed


def _closings_filled(
    values: np.ndarray, observed: np.ndarray, closed: np.ndarray, panel: Panel
) -> np.ndarray:
    """Closed times take the value of a season earlier if that was open, and else the last open."""
    if not closed.any() and (observed.all() or panel.missing != "last"):
        return values
    # A gap that was filled with the last value has that value's effect, not its own.
    unknown = ~observed if panel.missing == "last" else closed
    at, firsts = np.arange(len(values)), panel.offsets[:-1].repeat(panel.lengths)
    sources = np.maximum.accumulate(np.where(unknown & (at > firsts), 0, at))
    if (season := panel.calendar.season) <= 24:
        earlier = np.maximum(at - season, firsts)
        sources = np.where(unknown & (at - season >= firsts) & observed[earlier], earlier, sources)
    return values[sources]


def _leads(panel: Panel, recent: _Recent, rows: np.ndarray) -> dict[int, int]:
    """The past columns that move before the series do, and by how many steps."""
    past, usable = _covariates(panel).where("past"), ~np.isnan(recent.values)
    if not len(past) or usable.shape[1] < 12:
        return {}
    table = np.dstack([rows[:, past].reshape(*usable.shape, -1), recent.values])
    centres = np.stack([_means(table[:, :, j]) for j in range(table.shape[2])], axis=1)
    table = regression.filtered(np.nan_to_num(table - centres[:, None]), usable, *_filter_of(panel))
    changes = np.diff(table, axis=1)
    changes = np.clip(changes / (changes.std(axis=1, keepdims=True) + 1e-12), -4, 4)
    steps = changes.shape[1]
    links = np.abs(
        [
            np.einsum("stq,st->q", changes[:, : steps - lag, :-1], changes[:, lag:, -1])
            / usable.sum()
            for lag in range(min(_LONGEST_LEAD, steps // 3) + 1)
        ]
    )
    clear = links.max(axis=0) > max(0.1, 6 / np.sqrt(usable.sum()))
    return {
        int(j): int(lag)
        for j, lag in zip(past[clear], links.argmax(axis=0)[clear], strict=True)
        if lag
    }
