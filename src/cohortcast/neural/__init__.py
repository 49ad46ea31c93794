"""Torch modules and the one training loop. Tensors in, tensors out; not part of the public API.

Sequences are laid out as (batch, time, channels). Most modules here import torch, so estimators
import them inside their methods.
"""
