"""The report on a forecast, and its charts."""
