"""The clusterers that the papers are compared with."""
