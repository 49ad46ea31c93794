"""Which kinds of series come at which frequency, and the mishaps that befall them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cohortcast.datasets.simulate.prior import kinds
from cohortcast.datasets.simulate.prior.parts import Frequency, Parts

Kind = Callable[[Parts], np.ndarray]


class Domain(NamedTuple):
    """Its share of all series, their range of lengths, a usual horizon, and its kinds' shares."""

    share: float
    frequencies: tuple[Frequency, ...]
    lengths: tuple[int, int]
    horizon: int
    kinds: dict[Kind, float]


class Simulated(NamedTuple):
    values: np.ndarray
    frequency: Frequency
    horizon: int


def _mix(**shares: float) -> dict[Kind, float]:
    return {getattr(kinds, name): share / sum(shares.values()) for name, share in shares.items()}


def _finer_than_days(*steps: int) -> tuple[Frequency, ...]:
    return tuple(Frequency(day, 7 * day, 365.25 * day, day) for day in steps)


_SLOW = _mix(economy=14, price=1, demand=1, life_cycle=1, anything=2, weather=0.5)
_FAST = _mix(load=9, weather=4, attention=2, machine=2, price=0.5, anything=2)
_ODD = tuple(Frequency(1, c, c) for c in (2, 3, 5, 6, 7, 10, 13, 17, 24, 26, 30, 48, 100))
DOMAINS = (
    Domain(6, (Frequency(1, 1, 1),), (20, 80), 7, _SLOW),
    Domain(7, (Frequency(1, 4, 4),), (30, 220), 9, _SLOW),
    Domain(
        16,
        (Frequency(1, 12, 12),),
        (40, 360),
        16,
        _mix(economy=9, demand=7, price=1, weather=1.5, life_cycle=0.7, waves=0.3, anything=1.5),
    ),
    Domain(
        14,
        (Frequency(1, 52, 52.18),),
        (30, 520),
        12,
        _mix(demand=7, price=3, economy=2, waves=2, weather=1, life_cycle=2, attention=1,
             anything=2),
    ),
    Domain(
        20,
        (*[Frequency(7, 364, 365.25, 1, 7)] * 6, Frequency(5, 260, 260.9, 1, 5)),
        (90, 2200),
        24,
        _mix(demand=10, weather=4, attention=2, price=1.5, waves=0.6, life_cycle=0.6, machine=0.6,
             economy=0.6, anything=1.5),
    ),
    Domain(19, _finer_than_days(*[24] * 10, 4, 8, 12), (400, 2200), 56, _FAST),
    Domain(
        6,
        _finer_than_days(48, 96, 144, 288),
        (1200, 6000),
        72,
        _mix(load=5, weather=2, machine=5, attention=1, anything=1),
    ),
    Domain(
        7,
        (*_ODD, *[Frequency(1, 1, 40)] * 9),
        (40, 600),
        14,
        _mix(anything=8, demand=2, machine=1, price=1, economy=2, weather=1, life_cycle=1),
    ),
)  # fmt: skip
_SHARES = np.array([domain.share for domain in DOMAINS]) / sum(d.share for d in DOMAINS)


def simulate_series(rng: np.random.Generator) -> Simulated:
    """One series of a random frequency, length and kind."""
    domain = DOMAINS[rng.choice(len(DOMAINS), p=_SHARES)]
    frequency = domain.frequencies[rng.integers(len(domain.frequencies))]
    parts = Parts(rng, int(rng.integers(*domain.lengths)), frequency)
    kind = list(domain.kinds)[rng.choice(len(domain.kinds), p=list(domain.kinds.values()))]
    return Simulated(_with_mishaps(parts, kind(parts)), frequency, domain.horizon)


def _with_mishaps(p: Parts, values: np.ndarray) -> np.ndarray:
    """Typos, outages, slumps, new levels, late starts and stops. Some are running totals."""
    rng, long = p.rng, p.frequency.long

    def stretch(longest: float) -> slice:
        first = int(rng.integers(p.n))
        return slice(first, first + int(p.between(1, max(longest, 2))))

    if p.chance(0.12):
        hit = p.events(p.between(0.5, 4) / p.n)
        values[hit] *= rng.choice([0, 0.01, 0.1, 0.5, 2, 3, 10, 100], hit.sum())
    for _ in range(rng.integers(1, 4) * p.chance(0.1)):
        values[stretch(max(long / 2, 6))] *= rng.choice(
            [0, 0, p.between(0.05, 0.7), p.between(1.3, 3)]
        )
    if p.chance(0.05):
        values[rng.integers(p.n) :] *= p.between(0.2, 5)
    if p.chance(0.03):
        values[: rng.integers(p.n // 2)] = 0
    if p.chance(0.03):
        values[rng.integers(p.n // 2, p.n) :] = 0
    if p.chance(0.025) and values.min() >= 0:
        values = values.cumsum()
    return -values if p.chance(0.01) else values
