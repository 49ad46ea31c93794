"""Forecasting in production: on a schedule, with checks, and over a folder."""
