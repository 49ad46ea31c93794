"""One function for each kind of series. Each draws its own sizes, rates and time scales."""

import numpy as np

from cohortcast.datasets.simulate.prior.parts import Parts


def economy(p: Parts) -> np.ndarray:
    """Growth whose pace drifts, with business cycles and a season: output, turnover, visitors."""
    year = p.frequency.year
    risk = p.between(0.008, 0.2)  # The yearly deviation of growth.
    growth = p.rng.normal(0.03, 0.02 + 0.25 * risk) * p.chance(0.85)
    pace = growth + p.between(0.2, 1) * min(risk, 0.06) * p.wander(year * p.between(0.7, 15))
    shocks = p.smoothed(p.shocks() * p.volatility(), p.chance(0.4) * p.between(0.3, 1.5))
    level = np.cumsum(pace / year + risk * p.between(0.15, 1) * shocks / np.sqrt(year))
    if p.chance(0.35):
        level += risk * p.between(0.3, 1.5) * p.swings(year * p.between(3, 10), 0.75 ** (1 / year))
    if p.chance(0.25):
        level += risk * p.between(1, 4) * p.steps(p.between(0.5, 4))
    seasonal = year > 1 and p.chance(0.65)
    if seasonal:
        level += p.between(0.02, 0.45) * p.season(year)
    if p.chance(0.9 if seasonal else 0.55 if year > 1 else 0.35):
        noise = risk * p.between(0.1, 1.2) * min(year, 12) ** 0.2
        level += noise * p.wander(p.between(0.1, 1.5)) * p.volatility()
    bend = p.rng.choice([0, 0.3, 0.6, 1])  # From compound growth to a straight line.
    level -= level.min()
    return _exp(level) if bend == 0 else (1 + bend * level) ** (1 / bend)


def price(p: Parts) -> np.ndarray:
    """A random walk with calm and nervous times. Some prices move only now and then."""
    moves = p.smoothed(p.shocks() * p.volatility(), p.chance(0.35) * p.between(0.3, 1.5))
    if p.chance(0.25):
        moves *= p.events(p.between(0.03, 0.8))
    size = p.between(0.05, 0.5) / np.sqrt(p.frequency.year)
    level = np.cumsum(size * moves + p.rng.normal(0.02, 0.04) / p.frequency.year)
    if p.chance(0.3):
        level -= p.smoothed(level, p.between(20, 300))
    return _exp(level)


def demand(p: Parts) -> np.ndarray:
    """Sales or visits: seasons, promotions, holidays and closed days, often as small counts."""
    year, week = p.frequency.year, p.frequency.week
    level = p.between(0.02, 0.5) * p.wander(year * p.between(0.1, 5))
    level += p.rng.normal(0, 0.1) * p.t / max(year, p.n / 8)
    if p.chance(0.6):
        level += p.between(0.02, 0.25) * p.wander(p.between(1, 15))
    if p.chance(0.7):
        level += p.between(0.03, 0.7) * p.season(year)
    if p.chance(0.15):
        level += p.between(0.1, 0.8) * p.steps(p.between(0.5, 5))
    rate = _exp(level)
    if week and p.chance(0.85):
        rate *= _working_week(p, week)
    if week and p.chance(0.2):  # Pay days, or a promotion every other week.
        period = p.rng.choice([2 * week, year / 12])
        rate *= np.exp(p.between(0.03, 0.2) * p.season(period, 0.5))
    if p.chance(0.25):
        starts = p.events(p.between(0.01, 0.15)) * p.rng.gamma(3, 1 / 3, p.n)
        rate *= 1 + p.between(0.2, 3) * np.convolve(starts, np.ones(p.rng.integers(1, 5)))[: p.n]
    if year >= 4 and p.chance(0.1):  # Sold only in season.
        season = p.repeated(p.shape(round(year), 0.1), year) + p.between(0.02, 0.3) * p.shocks()
        rate *= np.maximum(season + p.rng.uniform(-0.5, 1), 0) ** p.rng.uniform(0.5, 2)
    return _observed(p, rate)


def _working_week(p: Parts, week: int) -> np.ndarray:
    """Weekdays, a weekend, and holidays that look like one. Some keep their date, and some not."""
    shape = np.exp(p.between(0.02, 0.3) * p.shape(week, 0.8))
    if p.chance(0.6):
        shape[-2:] *= p.between(0.15, 1.8)
    if p.chance(0.15):
        shape[-p.rng.integers(1, 3) :] = 0
    days = p.repeated(shape) ** np.exp(p.between(0.02, 0.3) * p.wander(p.between(50, 500)))
    if p.chance(0.6):
        weeks = p.repeated(p.rng.random(52 * week) < 0.012)
        dates = p.repeated(p.rng.random(round(p.frequency.year)) < 0.008)
        days[weeks | dates | p.events(0.005)] = shape.min() * p.rng.uniform(0.4, 1)
    return days


def _observed(p: Parts, rate: np.ndarray) -> np.ndarray:
    """Amounts with noise, counts, or orders that come seldom and in uneven sizes."""
    rate = rate / (np.median(rate) + 0.2 * rate.mean() + 1e-12)
    kind = p.rng.random()
    if kind < 0.5:
        return rate * np.exp(p.between(0.015, 0.4) * p.shocks() * p.volatility())
    if kind < 0.85:
        shape = p.between(1, 200)
        return p.rng.poisson(rate * p.between(0.1, 300) * p.rng.gamma(shape, 1 / shape, p.n)) * 1.0
    orders = p.rng.poisson(rate * p.between(0.04, 3))
    return np.ceil(orders * p.between(1, 20) * np.exp(p.rng.uniform(0, 1.2) * p.shocks()))


def load(p: Parts) -> np.ndarray:
    """Power, water or traffic through the day: a profile for working days, and one for the rest."""
    day, days = p.frequency.day, p.n // p.frequency.day + 1
    daily = Parts(p.rng, days, p.frequency)

    def profile() -> np.ndarray:
        awake = 1 / (
            1 + np.exp(p.between(2, 10) * (np.cos(2 * np.pi * np.arange(day) / day) - 0.3))
        )
        level, count = p.rng.random(), int(p.rng.integers(1, 5))
        return level * awake + p.peaks(day, count, p.between(0.03, 0.15))

    working, difference = profile(), p.rng.random() * p.chance(0.75)
    resting = (1 - difference) * working + difference * p.between(0.15, 1.2) * profile()
    weekday = (daily.t + p.rng.integers(7)) % 7
    off = (weekday >= 7 - p.rng.choice([1, 2, 2, 2])) | daily.events(0.02 * p.chance(0.7))
    profiles = np.where(off[:, None], resting, working)
    if p.chance(0.6):
        own = p.between(0.02, 0.3) * np.array([profile() - working for _ in range(7)])
        profiles = np.maximum(profiles + own[weekday], 0)
    swing = profiles.ravel()[: p.n] / (working.max() + 1e-9)
    swing *= np.exp(p.between(0.02, 0.35) * p.wander(day * p.between(0.5, 10), day / 4))
    if p.chance(0.5):
        swing *= np.exp(p.between(0.03, 0.2) * p.wander(20 * day, day) * p.season(day, 0.4))
    base = p.between(0.01, 5)
    if p.chance(0.12):  # Sunlight, or opening hours.
        swing, base = np.maximum(swing - np.quantile(swing, p.rng.uniform(0.3, 0.6)), 0), 0
    level = p.between(0.01, 0.25) * p.wander(day * p.between(2, 60), day * p.between(0.1, 1))
    level += p.between(0.01, 0.2) / (1 + base) * p.wander(day * p.between(0.03, 0.6))
    if p.chance(0.15):
        level += p.between(0.05, 0.5) * p.steps(p.between(0.5, 5))
    values = (base + swing) * _exp(level)
    if p.chance(0.25):
        values *= 1 + p.between(0.1, 2) * p.bursts(p.between(0.02, 1) / day, day / 12, 1)
    if p.chance(0.3):
        return _observed(p, values)
    return values * np.exp(p.between(0.005, 0.3) / (1 + base) * p.shocks())


def weather(p: Parts) -> np.ndarray:
    """Spells that last days, on the cycles of the day and the year. Also wind, smog and rivers."""
    year, day = p.frequency.year, p.frequency.day
    per_day = year / 365.25
    memory = max(per_day * p.between(0.7, 6), 0.2)
    values = p.wander(memory, memory * p.between(0.03, 0.4) * p.chance(0.8))
    values += p.between(0.1, 1.5) * p.wander(max(per_day * p.between(10, 200), 1))
    if year < 400:
        values += p.between(0.2, 4) * p.season(year, 0.1 * p.rng.random())
    if day > 1:
        strength = np.exp(p.between(0.1, 0.6) * p.wander(day * p.between(0.7, 5), day / 4))
        values += p.between(0.1, 2.5) * strength * p.repeated(p.shape(day, 0.3 * p.rng.random()))
    if p.chance(0.6):
        values += p.between(0.01, 0.4) * p.shocks()
    values /= values.std() + 1e-9
    kind = p.rng.random()
    if kind < 0.55:
        return values + p.rng.normal(3, 4)
    if kind < 0.8:
        return np.exp(p.between(0.15, 1) * values)
    if kind < 0.87:
        return np.maximum(values + p.rng.normal(), 0) ** p.rng.uniform(1, 2)
    rain = p.events(p.between(0.05, 0.5)) * np.exp(0.7 * values + p.rng.standard_normal(p.n))
    quick = p.smoothed(p.smoothed(rain, p.between(1, 8)), p.between(0.2, 1.5))
    return quick + p.between(0.2, 2) * p.smoothed(rain, p.between(15, 100))


def attention(p: Parts) -> np.ndarray:
    """Page views or messages: a usual level, and bursts that dwarf it."""
    level = p.between(0.05, 0.6) * p.wander(p.between(20, 600))
    level += p.between(0.05, 0.5) * p.wander(p.between(1, 12))
    for cycle in {p.frequency.short, p.frequency.long}:
        strength = 0.6 if cycle == p.frequency.day else 0.2
        level += p.between(0.03, strength) * p.season(cycle, 0.3) * p.chance(0.75)
    bursts = p.bursts(p.between(0.003, 0.08), p.between(0.3, 5), p.rng.uniform(0.8, 1.8))
    return _observed(p, _exp(level) * (1 + p.between(0.3, 3) * bursts))


def machine(p: Parts) -> np.ndarray:
    """A level that holds until something is changed, with jobs that run on a clock, and spikes."""
    values = p.between(0.02, 1) * p.shocks() * p.volatility()
    values += p.between(0.5, 10) * p.steps(p.between(0.3, 15))
    if p.chance(0.5):
        values += p.between(0.05, 1) * p.wander(p.between(3, 500))
    if p.chance(0.3):
        values += p.between(0.1, 3) * p.season(p.rng.choice([2, 3, 4, 6, 12, 24]), 1)
    if p.chance(0.4):
        values += p.between(0.1, 3) * p.season(p.rng.choice([p.frequency.short, p.frequency.long]))
    if p.chance(0.6):
        values += p.between(1, 30) * p.bursts(p.between(0.002, 0.15), p.between(0.1, 4), 0.7)
    if p.chance(0.2):
        return np.maximum(values - np.quantile(values, p.rng.uniform(0.1, 0.9)), 0)
    return values - values.min() + p.between(0.1, 100)


def waves(p: Parts) -> np.ndarray:
    """Outbreaks that grow and fade by a factor per step, often once a year at a shifting date."""
    yearly = 12 <= p.frequency.year <= 366 and p.chance(0.6)
    period = p.frequency.year if yearly else p.between(20, 200)
    count = int(p.n / period) + 3
    jitter = p.between(0.02, 0.1) if yearly else 0.3
    peaks = (np.arange(count) - 1 + p.rng.random() + p.rng.normal(0, jitter, count)) * period
    width = period * p.between(0.02, 0.09) * np.exp(p.rng.normal(0, 0.25, (count, 1)))
    away = np.clip((p.t - peaks[:, None]) / width, -50, 50)
    heights = np.exp(p.rng.normal(0, p.between(0.2, 0.8), (count, 1)))
    rate = (heights / (np.exp(-away) + np.exp(away / p.rng.uniform(1, 2.5)))).sum(axis=0)
    rate = (rate + p.between(0.003, 0.2)) * np.exp(p.between(0.05, 0.3) * p.wander(6, 1.5))
    if p.frequency.week and p.chance(0.6):
        rate *= _working_week(p, p.frequency.week)
    return p.rng.poisson(rate * p.between(30, 1e5)) * np.exp(p.between(0.01, 0.15) * p.shocks())


def life_cycle(p: Parts) -> np.ndarray:
    """A launch that climbs and levels off or fades, or a premiere that falls from the start."""
    span = p.between(5, max(p.n, 10))
    rise = -np.logaddexp(0, (span * p.rng.uniform(0.1, 0.6) - p.t) / (span * p.between(0.04, 0.2)))
    age = np.maximum(p.t - span * p.rng.random() * p.chance(0.5), 0) / span
    fall = -p.between(0.5, 6) * age ** p.rng.uniform(0.6, 1.2)
    level = (rise, fall, rise + fall)[p.rng.integers(3)]
    level = np.maximum(level, -9) + p.between(0.01, 0.3) * p.wander(p.between(1, 10))
    for cycle in {p.frequency.short, p.frequency.long}:
        level += p.between(0.03, 0.3) * p.season(cycle) * p.chance(0.4)
    return np.exp(level + p.between(0.005, 0.25) * p.shocks())


def anything(p: Parts) -> np.ndarray:
    """A sum of trends, cycles and noise in any proportion, down to almost no noise."""
    values = p.between(0.002, 0.5) * p.wander(p.between(0.1, 5))
    if p.chance(0.15):
        values = np.diff(values, prepend=0)
    if p.chance(0.5):
        values += p.between(0.05, 1) * p.wander(p.between(5, 500), p.between(0.3, 60))
    if p.chance(0.25):
        values += p.between(0.003, 0.1) * p.shocks().cumsum()
    if p.chance(0.5):
        values += p.rng.normal(0, 2) * (p.t / p.n) ** (1 if p.chance(0.6) else p.between(0.4, 2.5))
    if p.chance(0.2):
        values += p.between(0.05, 1) * p.swings(p.between(3, 80), 1 - p.between(0.003, 0.2))
    for cycle in {p.frequency.short, p.frequency.long} - {1}:
        if p.chance(0.7):
            steady = p.repeated(p.shape(cycle))
            values += p.between(0.05, 1.5) * (steady if p.chance(0.5) else p.season(cycle))
    return _exp(values / 2) if p.chance(0.3) else values + p.rng.normal(5, 5)


def _exp(level: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(level - np.median(level), -12, 12))
