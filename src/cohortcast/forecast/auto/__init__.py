"""The default forecaster, and the members that exist for it."""

from cohortcast._runtime.moved import names_of_old_module

__getattr__ = names_of_old_module(__name__)
