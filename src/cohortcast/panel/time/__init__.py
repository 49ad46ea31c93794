"""Calendars, and the dates and zones that people write."""
