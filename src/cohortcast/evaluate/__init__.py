"""Metrics, the rolling backtest and significance tests."""

from cohortcast.evaluate.scoring import score, score_cohorts

__all__ = ["score", "score_cohorts"]
