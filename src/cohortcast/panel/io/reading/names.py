"""What a column's name suggests about its role. A name never overrules the cells."""

import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

CALENDAR_PARTS = {"year", "quarter", "month", "week", "day", "weekday", "day_of_week"}
CALENDAR_PARTS |= {"yr", "mnth", "doy", "day_of_year"}
_TIME_WORDS = {
    *("ds", "date", "time", "timestamp", "datetime", "period", "step", "timestep", "t", "dt", "ts"),
    *("hour", "day", "week", "month", "quarter", "year", "yr", "yearmonth", "yearweek"),
    *("datum", "fecha", "jahr", "monat", "woche", "zeit", "uhrzeit", "mois", "semaine", "mes"),
    *("semana", "periode", "periodo", "interval", "slot"),
}
_PARTS = {
    "year": "year yr yyyy jahr année annee año ano anno jaar",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mo mon mm mnth mth monat mois mes mese maand",
    "week": "week wk kw woche semaine semana week_of_year",
    "day": "day dy dd da tag jour dia día giorno dag day_of_month",
    "yearday": "doy day_of_year dayofyear yday jday julian_day",
    "clock": "hour hr hh he hour_ending hour_of_day hhmm stunde heure hora ora uur",
    "minute": "minute min mn mi",
    "second": "second sec ss",
}
_PART_OF = {name: part for part, names in _PARTS.items() for name in names.split()}
_TOTAL = re.compile(
    r"(?i)^\W*(grand |sub-?)?totals?\b|\b(sub-?)?totals?\W*$|ergebnis$"
    r"|^\W*(sum|summe|all|overall|gesamt\w*|insgesamt|totaal|totale|totalt|somme|合[计計]|итого)\W*$"
)
_SUMMARY = re.compile(
    r"(?i)(\d{4}\W+)?(annual|yearly|year|ytd|average|avg|mean|median|min|max|m13)\b\D{0,10}"
)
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
    if parts[-1:] == ["period"] and parts[0] in ("settlement", "trading"):
        return True
    return bool(parts) and (_TIME_WORDS.issuperset(parts) or parts[-1] in ("date", "timestamp"))


def part_named(name: str) -> str | None:
    """The part of a time that a column is named after."""
    return _PART_OF.get(re.sub(r"_(no|nr|num|number)$", "", plain(name)))


def suggests_end(name: str) -> bool:
    """The end of a period whose start is in another column."""
    return bool({"end", "until", "to", "till", "stop", "bis", "tot", "ende"} & set(words(name)))


def is_total(label: str) -> bool:
    return _TOTAL.search(label) is not None


def totals_among(ids: np.ndarray) -> list[int]:
    """The positions of the ids that have a part named as a total. Arrow sifts them first."""
    parts = pc.split_pattern(pa.array(ids, pa.string()), "/")
    labels, owners = pc.list_flatten(parts), pc.list_parent_indices(parts)
    likely = pc.match_substring_regex(labels, _TOTAL.pattern)
    pairs = zip(owners.filter(likely).to_pylist(), labels.filter(likely).to_pylist(), strict=True)
    return [at for at, label in pairs if is_total(label)]


def is_summary(label: str) -> bool:
    """Whether a label that stands among times names a total, a mean or the like."""
    if label[:1].isdecimal() and label[-1:].isdecimal():
        return False
    return is_total(label) or _SUMMARY.fullmatch(label) is not None


def suggests_id(name: str) -> bool:
    parts = words(name)
    if not parts or suggests_time(name):
        return False
    return parts[-1] in _ID_ENDINGS or (len(parts) == 1 and parts[0] in _ID_WORDS)


def names_entity(name: str) -> bool:
    """Whether a name says what the series are, as "Store Code" does and "Status Code" does not."""
    return not _ID_WORDS.isdisjoint(words(name)) or words(name)[-1:] == ["id"]


def suggests_value(name: str) -> bool:
    return plain(name) in ("y", "value", "target")


def is_bound(name: str) -> bool:
    """An interval's column in a table of forecasts."""
    return re.search(r".-(lo|hi)-[\d.]+$", name) is not None
