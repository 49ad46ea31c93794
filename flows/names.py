"""Names for the files of tables and figures."""

import re


def file_name(text: object) -> str:
    """A user's data set or recipe may be called anything."""
    return re.sub(r"[^\w-]+", "-", str(text)).strip("-")[:80] or "data"
