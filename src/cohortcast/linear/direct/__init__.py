"""Features and models that forecast each step ahead without recursion."""

from cohortcast._runtime.moved import names_of_old_module

__getattr__ = names_of_old_module(__name__)
