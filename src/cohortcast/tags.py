"""What an estimator declares about itself, so that no caller has to inspect it."""

from dataclasses import dataclass

__all__ = ["Tags"]


@dataclass(frozen=True, kw_only=True)
class Tags:
    """An estimator's capabilities: set `tags = Tags(...)` in its class.

    A subclass inherits them. To change one, use `dataclasses.replace(Parent.tags, ...)`.

    Parameters
    ----------
    covariates : tuple of {"known", "past", "static"}, default=()
        The kinds that the hooks read from `panel.covariates`. With any, they get holidays too.
        Other kinds are removed from the panel, with a warning.
    cross_series : bool, default=True
        Whether the forecast of one series can depend on the values of another.
    draws_paths : bool, default=False
        Whether `_draw` gives sample paths. Otherwise they come from validation errors.
    own_quantiles : bool, default=False
        Whether it computes quantiles directly, which `auto` then blends with its own.
    total : bool, default=False
        Whether it forecasts the sum of the series, in place of each.
    costly : bool, default=False
        Whether a forecast costs so much that `auto` tests it on only a few windows.
    max_validation_windows : int, default=100
        The most windows on which its intervals are calibrated.

    Examples
    --------
    >>> from cohortcast.forecast import PooledAR
    >>> PooledAR.tags.covariates
    ('known', 'past')
    """

    covariates: tuple[str, ...] = ()
    cross_series: bool = True
    draws_paths: bool = False
    own_quantiles: bool = False
    total: bool = False
    costly: bool = False
    max_validation_windows: int = 100
