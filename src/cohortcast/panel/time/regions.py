"""The countries and regions whose public holidays are known."""

from functools import cache

from cohortcast._runtime.errors import InputError, name_some


@cache
def check_region(text: str) -> str:
    """The code of a country, such as "DE", or of a part of one, such as "DE-BY"."""
    import holidays

    country, _, part = text.strip().replace("_", "-").partition("-")
    spellings = (country.upper(), country.title().replace(" ", ""))
    found = next(filter(None, map(_country, spellings)), None)
    if found is None:
        raise InputError(
            f"No holidays are known for {text!r}. Give a country such as DE, a region such as "
            "DE-BY, or the name of a column that holds them."
        )
    if not part:
        return found
    calendar = holidays.country_holidays(found)
    codes = {code: code for code in calendar.subdivisions} | calendar.subdivisions_aliases
    if code := {name.casefold(): code for name, code in codes.items()}.get(part.casefold()):
        return f"{found}-{code}"
    others = [found, *(f"{found}-{code}" for code in calendar.subdivisions)]
    raise InputError(f"No holidays are known for {text!r}. Choose from {name_some(others, 60)}.")


def _country(name: str) -> str | None:
    from holidays.registry import COUNTRIES

    return next((names[1] for names in COUNTRIES.values() if name in names), None)
