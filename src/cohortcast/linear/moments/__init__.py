"""Autocovariances and spectra, and the models that need nothing else."""
