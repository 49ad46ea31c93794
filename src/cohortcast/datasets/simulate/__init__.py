"""Simulated panels whose true cohorts are known."""
