"""Sorts result rows into groups that may be compared, and names the rows."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from cohortcast.evaluate.metrics import METRICS
from cohortcast.workflow.core.cells import Row, to_json

TRIAL = "trial"
# Numbers that say what was run, wherever in a row they stand.
_LABELS = ("k", TRIAL, "trials", "runs", "seeds")
_COHORT_SCORES = ("ari", "rand", "accuracy")
_LONGEST_LABEL = 24
# Columns that differ between rows without saying what was run.
_NOT_NAMES = ("parameters", "data_hash", "status", "error", "details", "run", "code")

# A contestant's name, and the positions of its rows.
_Entry = tuple[str, tuple[int, ...]]


@dataclass(frozen=True)
class Ranking:
    """Which rows may be compared, and by what.

    Parameters
    ----------
    score : str
        The column to sort by. Rows that lack it take no part.
    within : tuple of str, default=("dataset",)
        Rows that agree in these columns form one group.
    labels : tuple of str, default=()
        With `method`, these columns name a contestant. Rows that differ only in `trial` are its
        repeats, and it is ranked by their mean over the trials that the whole group shares.
    higher_is_better : bool, default=False
        Whether the score is an agreement, such as the ARI, and not an error.

    Examples
    --------
    >>> Ranking("ari", within=("length",), labels=("k",), higher_is_better=True).score
    'ari'
    """

    score: str
    within: tuple[str, ...] = ("dataset",)
    labels: tuple[str, ...] = ()
    higher_is_better: bool = False


@dataclass(frozen=True)
class Contestant:
    """`rows` are the positions of its repeats, and `score` is their mean."""

    name: str
    rows: tuple[int, ...]
    score: float


@dataclass(frozen=True)
class Comparison:
    """One group of a ranking, with the best contestant first."""

    ranking: Ranking
    group: str
    contestants: list[Contestant]

    @property
    def title(self) -> str:
        return f"{self.ranking.score}, {self.group}" if self.group else self.ranking.score


def comparisons(rows: Sequence[Row], rankings: Sequence[Ranking]) -> list[Comparison]:
    """If no ranking applies, the rows of each data set are ranked by their first known score."""
    found = [group for ranking in rankings for group in _groups(rows, ranking)]
    if found:
        return found
    scores = (name for row in rows for name in row if name in METRICS or name in _COHORT_SCORES)
    score = next(scores, None)
    if score is None:
        return []
    given = dict.fromkeys(name for row in rows for name in given_labels(row) if name != TRIAL)
    return _groups(rows, Ranking(score, ("dataset", *given), (), score in _COHORT_SCORES))


def _groups(rows: Sequence[Row], ranking: Ranking) -> list[Comparison]:
    groups: dict[str, dict[str, list[int]]] = {}
    for at, row in enumerate(rows):
        if is_number(row.get(ranking.score)) and math.isfinite(row[ranking.score]):
            group = groups.setdefault(_spelt(row, ranking.within), {})
            group.setdefault(_spelt(row, ("method", *ranking.labels)), []).append(at)
    found = []
    for name, group in groups.items():
        entries = [
            (own, at) for own, positions in group.items() for at in _repeats(rows, positions)
        ]
        contestants = [
            Contestant(own, repeats, fmean(rows[at][ranking.score] for at in repeats))
            for own, repeats in _on_shared_trials(rows, entries)
        ]
        contestants.sort(key=lambda one: one.score, reverse=ranking.higher_is_better)
        found.append(Comparison(ranking, name, contestants))
    return found


def _repeats(rows: Sequence[Row], positions: list[int]) -> list[tuple[int, ...]]:
    """Rows of the same trial differ in something else, and their mean would hide that."""
    if len({to_json(rows[at].get(TRIAL)) for at in positions}) == len(positions):
        return [tuple(positions)]
    return [(at,) for at in positions]


def _on_shared_trials(rows: Sequence[Row], entries: list[_Entry]) -> list[_Entry]:
    """The entries, cut to the trials that all have. One that shares none is left out.

    An entry of one row stands for every trial if it has no `trial`, or if all have the same data:
    a method with nothing random in it runs only once.
    """
    hashes = {rows[at].get("data_hash") for _, repeats in entries for at in repeats}
    same_data = len(hashes) == 1 and all(hashes)

    def is_exempt(repeats: tuple[int, ...]) -> bool:
        return len(repeats) == 1 and (same_data or not _is_given(rows[repeats[0]].get(TRIAL)))

    def trial(at: int) -> str:
        return to_json(rows[at].get(TRIAL))

    own_trials = [set(map(trial, repeats)) for _, repeats in entries if not is_exempt(repeats)]
    shared = max(own_trials, key=len, default=set())
    for trials in own_trials:
        shared = shared & trials or shared
    cut = [
        (name, repeats if is_exempt(repeats) else tuple(r for r in repeats if trial(r) in shared))
        for name, repeats in entries
    ]
    return [entry for entry in cut if entry[1]]


def _spelt(row: Row, columns: Iterable[str]) -> str:
    """As in "var, k=20" or "m1-yearly"."""
    given = {name: row[name] for name in columns if _is_given(row.get(name))}
    if given.get("dataset") == "simulated":
        del given["dataset"]
    return ", ".join(
        str(value) if name in ("dataset", "method") else _pair(name, value)
        for name, value in given.items()
    )


def given_labels(row: Row) -> list[str]:
    """The columns that the row's case was labelled with. They lie between these two."""
    names = list(row)
    return names[names.index("seed") + 1 : names.index("status")]


def label_columns(row: Row, rankings: Sequence[Ranking]) -> list[str]:
    """The columns that say what was run. Those that tell contestants apart come first."""
    names = [name for ranking in rankings for name in ranking.labels]
    names += [name for ranking in rankings for name in ranking.within]
    names += [name for name in (*given_labels(row), "k") if name != TRIAL] + [TRIAL]
    return [name for name in dict.fromkeys(names) if name in row.keys() - {"dataset", "method"}]


def measurements(row: Row, rankings: Sequence[Ranking]) -> dict[str, float]:
    """The numbers that were measured, as against those that were set."""
    names = list(row)
    labels = {*label_columns(row, rankings), *_LABELS} - {ranking.score for ranking in rankings}
    measured = names[names.index("status") + 1 :]
    return {name: row[name] for name in measured if name not in labels and is_number(row[name])}


def title_of(row: Row, labels: Iterable[str], *more: str) -> str:
    """As in "var (k=20) on pems07"."""
    short = [name for name in labels if _is_given(row[name])]
    short = [_pair(name, row[name]) for name in short if len(str(row[name])) <= _LONGEST_LABEL]
    details = ", ".join([*short, *more])
    place = "" if row["dataset"] == "simulated" else f" on {row['dataset']}"
    return f"{row['method']} ({details}){place}" if details else f"{row['method']}{place}"


def distinct_titles(titles: Sequence[str], rows: Sequence[Row]) -> list[str]:
    """Equal titles get the columns in which their rows differ, and a number only if none does."""
    named = list(titles)
    pending = _clashes(named, range(len(named)))
    while pending:
        clash = pending.pop()
        columns = dict.fromkeys(name for at in clash for name in rows[at])
        given = [name for at in clash for name in given_labels(rows[at])]
        ordered = [*given, *(name for name in columns if name not in _NOT_NAMES)]
        differing = (name for name in ordered if len({_text(rows[at], name) for at in clash}) > 1)
        if column := next(differing, None):
            words = [_text(rows[at], column).split() for at in clash]
            common = set.intersection(*map(set, words)) if min(map(len, words)) > 1 else set()
            for at, own in zip(clash, words, strict=True):
                if detail := " ".join(word for word in own if word not in common):
                    named[at] += f", {column}={detail}"
            pending += [left for left in _clashes(named, clash) if len(left) < len(clash)]
    return list(map(UniqueNames(), named))


def _clashes(titles: Sequence[str], positions: Iterable[int]) -> list[list[int]]:
    groups: dict[str, list[int]] = {}
    for at in positions:
        groups.setdefault(titles[at], []).append(at)
    return [group for group in groups.values() if len(group) > 1]


def _text(row: Row, name: str) -> str:
    value = row.get(name)
    return _pair(name, value).removeprefix(f"{name}=") if _is_given(value) else ""


class UniqueNames:
    """Numbers a name from its second use on."""

    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()

    def __call__(self, name: str) -> str:
        self._uses[name] += 1
        return name if self._uses[name] == 1 else self(f"{name} #{self._uses[name]}")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def spell_scores(scores: Mapping[str, Any]) -> str:
    """The numbers, as in "wape 0.1234, mase 1.2"."""
    return ", ".join(f"{name} {value:.4g}" for name, value in scores.items() if is_number(value))


def _is_given(value: Any) -> bool:
    return value is not None and value != "" and value == value


def _pair(name: str, value: Any) -> str:
    return f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}"
