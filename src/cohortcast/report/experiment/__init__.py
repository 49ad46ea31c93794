"""The tables, figures and verdicts of experiments."""
