"""The Panel, its calendar, and the ways in from frames, arrays and files."""

from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.io.files import read_panel
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import Calendar

__all__ = ["Calendar", "Panel", "PanelLike", "as_panel", "read_panel"]
