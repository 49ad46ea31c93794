"""The small pretrained network. Only `pretraining` needs torch; the rest is NumPy."""
