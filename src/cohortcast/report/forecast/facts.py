"""A cohort's traits in plain words, and which of them set it apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cohortcast.panel.time.calendar import Calendar
from cohortcast.report.forecast.traits import Traits
from cohortcast.report.forecast.wording import amount, cycle_name, long_span, percent, span

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_IN_FULL = {name[:3]: f"on {name}s" for name in _DAYS} | {m[:3]: f"in {m}" for m in _MONTHS}
# Words that say little, and name a cohort only when nothing else does.
_NOTHING_TO_COMPARE = {"no clear season", "flat", "no memory", "seldom zero"}
_PLAIN = _NOTHING_TO_COMPARE | {"some noise", "some memory"}
# What a reader sees first in a chart.
_VISIBLE = {"Season", "Trend", "Zeros"}
_COMPARATIVES = {
    "Size": ("smaller series", "larger series"),
    "Season": ("less seasonal", "more seasonal"),
    "Trend": ("behind on growth", "ahead on growth"),
    "Noise": ("smoother", "noisier"),
    "Lags": ("shorter memory", "longer memory"),
    "Zeros": ("fewer zeros", "more zeros"),
}


@dataclass(frozen=True)
class Fact:
    """`word` classes the cohort. `rank` is the share of other series that measure lower."""

    topic: str
    word: str
    sentence: str
    rank: float


def median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def facts_of(
    own: Traits, others: Traits | None, calendar: Calendar, profile: dict[str, float]
) -> list[Fact]:
    """What holds for the cohort's median series. `profile` is its season, by position."""
    half = long_span(calendar, own.path.shape[1] // 2)
    cycle = cycle_name(calendar)
    memory = np.array([median(lag) for lag in own.memory.T])
    topics = {
        "Season": (lambda t: t.seasonality, lambda x: _season(x, own, profile, cycle)),
        "Trend": (lambda t: t.growth, lambda x: _trend(x, half)),
        "Noise": (lambda t: t.noise, _noise),
        "Lags": (lambda t: t.memory[:, 0], lambda _: _lags(memory, calendar)),
        "Zeros": (lambda t: t.zeros, _zeros),
        "Size": (lambda t: t.level, lambda x: ("", f"A typical value is {amount(x)}")),
    }
    facts = []
    for topic, (measure, say) in topics.items():
        if np.isnan(value := median(measure(own))):
            continue
        rest = np.empty(0) if others is None else measure(others)
        rest = rest[np.isfinite(rest)]
        rank = _rank(value, rest, least_gap=0 if topic == "Size" else 0.02)
        word, sentence = say(value)
        if sentence and rest.size and topic in ("Size", "Noise"):
            sentence += f" (others: {(amount if topic == 'Size' else percent)(median(rest))})"
        facts.append(Fact(topic, word, f"{sentence}." if sentence else "", rank))
    return facts


def _rank(value: float, rest: np.ndarray, least_gap: float) -> float:
    """The share of `rest` below the value. Those too near it to matter count half."""
    apart = np.abs(value - rest) > max(0.1 * abs(value), least_gap)
    return float(np.mean(np.sign(value - rest) * apart) + 1) / 2 if rest.size else 0.5


def headline(own: list[Fact], others: Sequence[list[Fact]]) -> tuple[str, set[str]]:
    """The two things that most set a cohort apart from the others, and their topics."""
    candidates = []
    for fact in own:
        if not fact.sentence and fact.rank > 0.25:
            continue
        rivals = [rival.word for facts in others for rival in facts if rival.topic == fact.topic]
        rarity = 1 - rivals.count(fact.word) / len(rivals) if rivals else 1.0
        extremity = abs(2 * fact.rank - 1)
        # "Noisy" would mislead for the calmest of several noisy cohorts.
        misleads = fact.rank < 0.35 and fact.word in ("noisy", "often zero")
        vague = fact.word.startswith("some ") and extremity >= 0.5
        if fact.word and rarity >= 0.5 and not (misleads or vague):
            weight = rarity + extremity / 2 - (fact.word in _PLAIN) + 0.3 * (fact.topic in _VISIBLE)
            candidates.append((weight, fact.word, fact.topic))
        elif extremity >= 0.5:
            comparative = _COMPARATIVES[fact.topic][fact.rank > 0.5]
            word = fact.word if fact.word in _NOTHING_TO_COMPARE else comparative
            candidates.append((extremity / 2, word, fact.topic))
    strongest = sorted(candidates, reverse=True)[:2]
    best = [candidate for candidate in candidates if candidate in strongest]
    words = ", ".join(word for _, word, _ in best) or "much like the rest"
    return words[0].upper() + words[1:], {topic for _, _, topic in best}


def _season(strength: float, own: Traits, profile: dict[str, float], cycle: str) -> tuple[str, str]:
    # Noise can hide in each series a pattern that their median shows beyond doubt.
    noise = 10 * np.nanstd(own.profile) / np.sqrt(len(own.profile))
    shared = bool(profile) and np.ptp(list(profile.values())) > max(noise, 0.05)
    if not (shared or (profile and strength >= 0.15)):
        return "no clear season", f"No clear pattern within the {cycle}"
    swing = median(np.nanmax(own.profile, axis=1) - np.nanmin(own.profile, axis=1))
    if strength >= 0.15 and np.ptp(list(profile.values())) < 0.4 * swing:
        return "mixed seasons", f"Mixed: its series peak at different times of the {cycle}"
    peak, trough = max(profile, key=profile.__getitem__), min(profile, key=profile.__getitem__)
    high, low = (
        f"{_when(name)} ({percent(profile[name], signed=True)})" for name in (peak, trough)
    )
    degree = "Regular" if strength >= 0.6 else "Loose" if strength >= 0.15 else "Faint"
    return f"peaks {_when(peak)}", f"{degree}: highest {high}, lowest {low}"


def _when(position: str) -> str:
    preposition = "at" if ":" in position else "in" if position[0] == "Q" else "around"
    return _IN_FULL.get(position, f"{preposition} {position}")


def _trend(growth: float, half: str) -> tuple[str, str]:
    word = "flat" if round(abs(growth), 2) < 0.05 else "growing" if growth > 0 else "declining"
    return word, f"{word.capitalize()}: {percent(growth, True)} on {half} earlier"


def _noise(noise: float) -> tuple[str, str]:
    word = "smooth" if noise < 0.05 else "some noise" if noise < 0.3 else "noisy"
    return word, f"{word.capitalize()}: {percent(noise)} of the level"


def _lags(memory: np.ndarray, calendar: Calendar) -> tuple[str, str]:
    """`memory` is the autocorrelation at lags 1, 2, …"""
    lag = int(np.abs(memory).argmax()) + 1
    strongest, after = memory[lag - 1], span(calendar, lag)
    if abs(strongest) < 0.2:
        return "no memory", "A surprise says little about what follows"
    if strongest < 0:
        word = "zigzags" if lag == 1 else f"swings back after {after}"
        return word, f"A surprise tends to reverse after {after}"
    if lag > 1:
        return f"echoes after {after}", f"A surprise tends to return after {after}"
    lasts = int(np.cumprod(memory >= 0.2).sum())
    about = "at least" if lasts == len(memory) else "about"
    word = "long memory" if lasts >= 4 else "some memory"
    return word, f"A surprise lingers for {about} {span(calendar, lasts)}"


def _zeros(share: float) -> tuple[str, str]:
    word = "always zero" if share == 1 else "mostly zero" if share >= 0.5 else "often zero"
    return (word, f"{percent(share)} of values are zero") if share >= 0.1 else ("seldom zero", "")
