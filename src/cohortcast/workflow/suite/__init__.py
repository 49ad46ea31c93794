"""Finds the experiments and runs them: their parameters, DVC stages, deployments and pages."""
