"""The contract that every forecaster and clusterer keeps, as checks to run on your own."""

from cohortcast.testing.runner import check_estimator, estimator_checks

__all__ = ["check_estimator", "estimator_checks"]
