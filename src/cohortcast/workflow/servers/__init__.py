"""Starts or reaches the Prefect, MLflow and Dask servers."""

from cohortcast._runtime.moved import names_of_old_module

__getattr__ = names_of_old_module(__name__)
