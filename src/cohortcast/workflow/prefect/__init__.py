"""Runs a study as a Prefect flow with tasks."""
