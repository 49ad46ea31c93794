"""MixSeq: Connecting Macroscopic Time Series Forecasting with Microscopic Time Series Data."""

from . import cohort_count, recovery, totals, toys

EXPERIMENTS = [toys.EXPERIMENT, *recovery.EXPERIMENTS, cohort_count.EXPERIMENT, *totals.EXPERIMENTS]
