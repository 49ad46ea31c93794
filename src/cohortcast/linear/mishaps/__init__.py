"""Finds what has gone wrong in single series: wild values, steps, odd spells and runaways."""
