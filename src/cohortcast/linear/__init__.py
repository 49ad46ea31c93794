"""The numerical core of the linear models. Arrays in, arrays out; not part of the public API.

Coefficients are laid out as the lags in ascending order, then the intercept. A Gram matrix has
those columns and then the targets, so its intercept's diagonal entry counts the rows.
"""
