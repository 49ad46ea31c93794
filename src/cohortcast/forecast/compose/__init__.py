"""Forecasters that are built around another one."""
