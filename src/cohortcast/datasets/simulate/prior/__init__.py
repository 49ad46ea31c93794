"""Simulated series of every kind that forecasters meet: what `tiny` is pretrained on."""
