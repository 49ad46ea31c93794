"""Says in plain words what goes with each covariate, in each cohort."""

from typing import Any

import numpy as np

from cohortcast.covariates.effects import Cleared, Effects

_SMALLEST = 0.01
_MOST_COHORTS, _MOST_TERMS = 10, 12


def summarise(effects: Effects, cleared: Cleared, labels: np.ndarray) -> np.ndarray:
    """(cohorts, terms) median effects of one step of each term: a logarithm, or an amount."""
    responses, units = cleared.responses, cleared.units
    terms = effects.terms
    steps = np.where(terms.logged, np.log(1.1) / terms.units, _step(effects) / terms.units)
    sizes = responses * steps * (1.0 if effects.multiplies else units[:, None])
    relative = responses * steps
    cohorts = [labels == label for label in range(labels.max() + 1)]
    medians = [
        np.median(sizes[own], axis=0) * (np.abs(np.median(relative[own], axis=0)) > _SMALLEST)
        if own.any()
        else np.zeros(len(terms))
        for own in cohorts
    ]
    return np.array(medians)


def describe(state: dict[str, Any], summary: np.ndarray) -> list[str]:
    """A line for each closing and each term that has an effect, and one for the other columns."""
    effects = Effects.of_state(state)
    timed = [column for column in effects.columns if column.kind != "static"]
    lines, spoken = [], set()
    for source, state_value in effects.closings:
        column = timed[int(source)]
        value = column.categories[int(state_value)] if column.categories else f"{state_value:g}"
        lines.append(f"  {column.name} = {value}: closed, so zero")
        spoken.add(column.name)
    strengths = np.abs(summary).max(axis=0)
    for j in np.argsort(-strengths, kind="stable")[: np.count_nonzero(strengths)]:
        column = timed[effects.terms.sources[j]]
        if len(lines) < _MOST_TERMS or column.name not in spoken:
            lines.append(f"  {_cause(effects, j)}: {_by_cohort(summary[:, j], effects.multiplies)}")
        spoken.add(column.name)
    if quiet := [column.name for column in timed if column.name not in spoken]:
        lines.append(f"  No clear effect by itself: {', '.join(quiet)}")
    return lines


def _step(effects: Effects) -> np.ndarray:
    """A round change near each term's usual one. A dummy changes by its whole range."""
    terms = effects.terms
    return np.where(terms.are_dummies, terms.units, 10 ** np.round(np.log10(terms.units)))


def _cause(effects: Effects, j: int) -> str:
    terms = effects.terms
    column = [one for one in effects.columns if one.kind != "static"][terms.sources[j]]
    earlier = f", {terms.lags[j]} steps earlier" if terms.lags[j] else ""
    if terms.codes[j] >= 0:
        return f"{column.name} = {column.categories[terms.codes[j]]}{earlier}"
    if (terms.lows[j], terms.highs[j], terms.units[j]) == (-0.5, 1.5, 1):
        return f"{column.name}{earlier}"
    change = "10%" if terms.logged[j] else f"{_step(effects)[j]:,g}"
    return f"{column.name} higher by {change}{earlier}"


def _by_cohort(sizes: np.ndarray, multiplies: bool) -> str:
    shown = [f"{np.expm1(size):+.0%}" if multiplies else f"{size:+,.3g}" for size in sizes]
    if len(set(shown)) == 1:
        return shown[0] + " in every cohort" * (len(shown) > 1)
    listed = [f"{size} in cohort {label}" for label, size in enumerate(shown)]
    return ", ".join(listed[:_MOST_COHORTS]) + ", …" * (len(listed) > _MOST_COHORTS)
