"""Losses over the observed targets."""

import math

import torch
from torch import Tensor
from torch.nn import functional

_SMALLEST_DEVIATION = 1e-3


def wape(predicted: Tensor, actual: Tensor, weight: Tensor) -> Tensor:
    """Equation 1 of DeepGLO, with a weight or a mask. On targets of zero it is the mean error."""
    size = (actual.abs() * weight).sum()
    fallback = weight.sum().clamp(min=1).to(size.dtype)
    return ((predicted - actual).abs() * weight).sum() / torch.where(size > 0, size, fallback)


def mean_and_deviation(outputs: Tensor) -> tuple[Tensor, Tensor]:
    """The Gaussian that a network's two (..., 2) outputs stand for."""
    return outputs[..., 0], functional.softplus(outputs[..., 1]) + _SMALLEST_DEVIATION


def gaussian_log_density(outputs: Tensor, actual: Tensor) -> Tensor:
    mean, deviation = mean_and_deviation(outputs)
    return -(((actual - mean) / deviation) ** 2 + math.log(2 * math.pi)) / 2 - deviation.log()


def gaussian_loss(outputs: Tensor, actual: Tensor, observed: Tensor) -> Tensor:
    """The mean negative log-likelihood."""
    return -(gaussian_log_density(outputs, actual) * observed).sum() / observed.sum().clamp(min=1)
