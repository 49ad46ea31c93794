"""What a column's name suggests about its role. A name never overrules the cells."""

import re
from functools import lru_cache

CALENDAR_PARTS = {"year", "quarter", "month", "week", "day", "weekday", "day_of_week"}
_TIME_WORDS = {
    *("ds", "date", "time", "timestamp", "datetime", "period", "step", "timestep", "t", "dt", "ts"),
    *("hour", "day", "week", "month", "quarter", "year", "yr", "yearmonth", "yearweek"),
    *("datum", "fecha", "jahr"),
}
_ID_WORDS = {
    *("series", "item", "sku", "product", "article", "store", "shop", "customer", "client"),
    *("site", "sensor", "meter", "station", "location", "region", "country", "city"),
    *("department", "dept", "symbol", "ticker", "page"),
}
_ID_ENDINGS = {"id", "key", "code", "no", "nr", "nbr", "number", "name"}


@lru_cache(maxsize=2**17)
def words(name: str) -> list[str]:
    """Splits StoreID, store_id and "Store id" alike."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def plain(name: str) -> str:
    return "_".join(words(name))


def suggests_time(name: str) -> bool:
    parts = words(name)
    if len(parts) == 2 and parts[1] in ("idx", "index", "id", "key", "no", "number", "ending"):
        parts = parts[:1]
    return bool(parts) and (_TIME_WORDS.issuperset(parts) or parts[-1] in ("date", "timestamp"))


def suggests_id(name: str) -> bool:
    parts = words(name)
    if not parts or suggests_time(name):
        return False
    return parts[-1] in _ID_ENDINGS or (len(parts) == 1 and parts[0] in _ID_WORDS)


def suggests_value(name: str) -> bool:
    return plain(name) in ("y", "value", "target")


def is_bound(name: str) -> bool:
    """An interval's column in a table of forecasts."""
    return re.search(r".-(lo|hi)-[\d.]+$", name) is not None
