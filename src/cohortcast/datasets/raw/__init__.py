"""Converters from the formats in which the benchmarks are published."""
