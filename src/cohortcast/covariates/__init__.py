"""How forecasters use covariates: holidays become columns, and columns become effects."""
