"""Feeds the parsers damaged files, outside CI: `make fuzz`."""
