"""Logs runs to MLflow, and links to them."""
