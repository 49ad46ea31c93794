"""ARIMA, exponential smoothing and seasonal adjustment."""
