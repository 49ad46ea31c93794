"""Puts `Auto`'s choices into plain words."""

from typing import Any

import numpy as np

from cohortcast.covariates import wording
from cohortcast.forecast.auto import findings
from cohortcast.forecast.auto.members import MEMBERS, points_for_trees
from cohortcast.linear.direct.zeros import closed_steps
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN


def survey(panel: Panel, seasons: tuple[int, ...]) -> dict[str, int]:
    """The facts about the data that the explanation needs, since a model may not keep its data."""
    values, offsets = panel.values, panel.offsets
    zeros = np.add.reduceat(values == 0, offsets[:-1])
    closed = closed_steps(values, offsets, NOTHING_HIDDEN, seasons[-1], seasons)
    return {
        "shortest": int(panel.lengths.min()),
        "longest": int(panel.lengths.max()),
        "aligned": int(panel.is_aligned),
        "sparse": int((2 * zeros > panel.lengths).sum()),
        "closed": int(closed.any(axis=(1, 2)).sum()),
    }


def explain(model: Any) -> str:
    paragraphs = [_data(model), _test(model), _cohorts(model), _members(model)]
    paragraphs += [_covariates(model), _checks(model), _target(model)]
    return "\n".join(filter(None, paragraphs))


def _data(model: Any) -> str:
    facts, count = model.survey_, len(model.ids_)
    lengths = " to ".join(f"{n:,}" for n in sorted({facts["shortest"], facts["longest"]}))
    dates = ", all on the same dates" if facts["aligned"] and count > 1 else ""
    text = f"Data: {count:,} series of {lengths} points ({model.calendar_.name}){dates}."
    if model.seasons_ == (1,):
        return f"{text} No season is assumed."
    source = "the calendar" if model.calendar_.seasons else "the values"
    steps = " and ".join(f"{season:,}" for season in model.seasons_)
    return f"{text} Going by {source}, patterns may repeat every {steps} steps."


def _test(model: Any) -> str:
    if not model.validation_errors_:
        return "Test: the series are too short to hold any points back."
    series, points, steps = (model.survey_[key] for key in ("tested", "held", "steps"))
    return (
        f"Test: the last {_count(points, 'point')} of {series:,} series were held back and "
        f"forecast up to {_count(steps, 'step')} ahead. Then the chosen models were refitted."
    )


def _cohorts(model: Any) -> str:
    sizes, errors = np.bincount(model.labels_), model.cohort_errors_
    text = f"Cohorts: {model.n_clusters_}"
    if model.n_clusters_ > 1:
        kind = "drawn by lot" if model.cohorts == "random" else "that behave alike"
        text += f", of {sizes.min():,} to {sizes.max():,} series {kind}"
    if model.n_clusters not in ("auto", None):
        return f"{text}. The number was given."
    if len(errors) < 2:
        return f"{text}. There is too little data to try more."
    tried = f"{text}. It tried {', '.join(map(str, errors))};"
    if (chosen := model.grouping_.n_clusters) == 1:
        return f"{tried} more than one did not clearly lower the test error."
    gain = 1 - errors[chosen] / errors[1]
    return f"{tried} {chosen} lowered the autoregression's test error by {gain:.1%}."


def _members(model: Any) -> str:
    errors = model.validation_errors_
    lines = ["Weights, which grow as a model's test error falls:" if errors else "Equal weights:"]
    for name, weight in sorted(model.weights_.items(), key=lambda item: -item[1]):
        about = MEMBERS[name].about if name in MEMBERS else "a model that was added"
        lines.append(f"  {weight:4.0%}  {name}: {about}{_standing(name, errors)}")
    if model.members is not None:
        return "\n".join(lines)
    if "boosted" not in model.weights_:
        fewest = points_for_trees(bool(model.covariates_), model.calendar_)
        lines.append(f"Boosted trees were not tried, as they need {fewest:,} points.")
    if "cohort-ar" not in model.weights_:
        lines.append("Autoregressions were not tried, as there are too few points for their lags.")
    return "\n".join(lines)


def _covariates(model: Any) -> str:
    if not (model.covariates_ or model.holidays_):
        return ""
    lines, errors = [], model.covariate_errors_
    if "effects" in errors:
        change = _change(*errors["effects"])
        used = "Their effects are used" if model.effects_ else "So their effects are not used"
        lines.append(f"Covariates changed the linear model's test error by {change}. {used}.")
    if "trees" in errors:
        change = _change(*errors["trees"])
        used = "read them" if model.informed_ else "do without them"
        lines.append(f"Covariates changed the trees' test error by {change}, so they {used}.")
    elif model.informed_:
        lines.append("The trees read the covariates too, static ones included.")
    if model.effects_:
        lines.append(
            "What goes with each covariate. This is an association, and need not be a cause:"
        )
        lines += wording.describe(model.effects_, model.responses_)
    return "\n".join(lines)


def _change(without: float, with_them: float) -> str:
    return f"{(with_them + 1e-12) / (without + 1e-12) - 1:+.1%}"


def _checks(model: Any) -> str:
    if not hasattr(model, "history_") or model.uncertainties_ is None:
        return ""
    lines = findings.describe(model.adjustments())
    if not lines:
        return "Checks of each series against its own history: nothing was set aside."
    return "\n".join(
        ["Checks of each series against its own history; adjustments() lists all:", *lines]
    )


def _standing(name: str, errors: dict[str, float]) -> str:
    if not errors or (best := min(errors.values())) < 1e-9:
        return ""
    return " (lowest error)" if errors[name] == best else f" (error {errors[name] / best - 1:+.1%})"


def _target(model: Any) -> str:
    sparse, closed = model.survey_["sparse"], model.survey_["closed"]
    text = "Forecasts are means, so they add up."
    if model.target == "median":
        text = 'Forecasts are medians. For sums and stock levels, set target to "mean".'
        if sparse:
            text += f" In {sparse:,} series most values are zero, so the median often is too."
    if closed:
        text += f" Regular closed times, found in {closed:,} series, are forecast as zero."
    return text


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
