"""Time zones: naming them, finding one from offsets, and placing local times in one."""

import re
import zoneinfo
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone
from itertools import chain

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.messages import Message
from cohortcast.panel.keys import Keys

# Many zones share their clock changes. These stand for the rest.
_USUAL_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
)


def zone_name(times: pd.DatetimeIndex) -> str | None:
    """A name that pandas turns back into the zone, whichever library made it."""
    if times.tz is None:
        return None
    if (fixed := times.tz.utcoffset(None)) is not None:
        return str(timezone(fixed))
    path = re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", str(times.tz))
    return path[1] if path else str(times.tz)


def check_zone(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        names = zoneinfo.available_timezones()
        cities = [zone for zone in names if zone.lower().endswith(f"/{name.lower()}")]
        raise unknown("time zone", name, cities or _USUAL_ZONES) from error


def with_offsets(local: pd.DatetimeIndex, offsets: np.ndarray) -> pd.DatetimeIndex:
    """Times with their offsets from UTC in seconds, in a zone that has those offsets."""
    instants = (local - pd.to_timedelta(offsets, unit="s").as_unit(local.unit)).tz_localize("UTC")
    if not np.ptp(offsets):
        return instants.tz_convert(timezone(timedelta(seconds=int(offsets[0]))))
    order = np.argsort(instants.asi8)
    changes = np.flatnonzero(np.diff(offsets[order]))[:10]
    probes = [
        (datetime.fromtimestamp(instants[at].timestamp(), UTC), timedelta(seconds=int(offsets[at])))
        for at in order[[0, *changes, *(changes + 1), -1]]
    ]
    for name in chain(_USUAL_ZONES, _all_zones()):
        zone = zoneinfo.ZoneInfo(name)
        if all(instant.astimezone(zone).utcoffset() == offset for instant, offset in probes):
            zoned = instants.tz_convert(name)
            if (zoned.tz_localize(None) == local).all():
                return zoned
    # Series from several zones. Their days are local ones; anything shorter is compared in UTC.
    return local if (local == local.normalize()).all() else instants


def _all_zones() -> Iterator[str]:
    yield from sorted(zoneinfo.available_timezones())


def skipped_times(local: pd.Index, zone: str) -> np.ndarray:
    """Which local times never were, since the clocks went forward."""
    if not isinstance(local, pd.DatetimeIndex) or local.tz is not None:
        return np.zeros(len(local), dtype=bool)
    return local.tz_localize(zone, ambiguous=np.ones(len(local), bool), nonexistent="NaT").isna()


def localize(times: Keys, series: np.ndarray | None, zone: str) -> Keys:
    """Place sorted times in a zone. Where a series repeats an hour, the clocks went back."""
    local = times.labels
    if not isinstance(local, pd.DatetimeIndex):
        raise InputError(
            Message("The times are not dates, so they have no zone. Leave out {timezone}.")
        )
    if local.tz is not None:
        return Keys(times.codes, local.tz_convert(zone))
    summer, winter = (
        local.tz_localize(zone, ambiguous=np.full(len(local), dst), nonexistent="NaT")
        for dst in (True, False)
    )
    if summer.hasnans:
        raise InputError(
            Message(
                "{} does not exist in {}: the clocks went forward. Correct that row, or leave out "
                "{timezone}.",
                local[summer.isna()][0],
                zone,
            )
        )
    rows = np.flatnonzero((summer != winter)[times.codes])
    pairs = pd.DataFrame(
        {"when": times.codes[rows], "series": 0 if series is None else series[rows]}
    )
    steps = np.diff(times.codes)
    newest_first = ((steps == -1).sum() > (steps == 1).sum()) and len(local) > 2
    second = rows[pairs.duplicated(keep="last" if newest_first else "first").to_numpy()]
    repeated, which = np.unique(times.codes[second], return_inverse=True)
    codes = times.codes.copy()
    codes[second] = len(local) + which
    both = summer.append(winter[repeated])
    return Keys(codes, both).relabelled(both, sort=True)
