"""MixSeq's networks and objective: section 4 of Zhu et al., 2021. The prior is uniform."""

import math

import torch
from torch import Tensor, nn

from cohortcast.neural.convtrans import ConvTransEncoder, StackedLinear
from cohortcast.neural.losses import gaussian_log_density

_VARIANCE_PACE = 0.1
_LEAST_VARIANCE = 1e-5


class Components(nn.Module):
    """Equations 5 and 6: one ConvTrans for each of `count` cohorts."""

    def __init__(self, count: int, channels: int, width: int, dropout: float) -> None:
        super().__init__()
        self.encoder = ConvTransEncoder(count, channels, width, dropout)
        self.decoder = nn.Sequential(
            StackedLinear(count, width, width), nn.ReLU(), StackedLinear(count, width, 2)
        )

    def forward(self, values: Tensor, observed: Tensor, covariates: Tensor) -> Tensor:
        """(batch, cohorts) log p(x | z) of (batch, steps) values, given the first of them."""
        inputs = torch.cat([values[:, :-1, None], covariates[:, 1:]], dim=2)
        densities = gaussian_log_density(self.decoder(self.encoder(inputs)), values[:, 1:])
        return (densities * observed[:, 1:]).sum(2).T


class Posterior(nn.Module):
    """Equation 8: the amortised q(z | x).

    The pooled features of different series are at first nearly equal, which is what lets the
    mixture collapse. So they are standardised: over the batch in training, and afterwards by
    `centre` and `variance`.
    """

    centre: Tensor
    variance: Tensor

    def __init__(self, count: int, channels: int, width: int, dropout: float) -> None:
        super().__init__()
        self.encoder = ConvTransEncoder(1, channels, width, dropout)
        self.decoder = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, count))
        self.register_buffer("centre", torch.zeros(width))
        self.register_buffer("variance", torch.zeros(width))

    def forward(self, values: Tensor, observed: Tensor, covariates: Tensor) -> Tensor:
        """(batch, cohorts) log q(z | x)."""
        counts = observed.sum(1, keepdim=True).clamp(min=1)
        return self.classify(self.summed(values, observed, covariates) / counts)

    def summed(self, values: Tensor, observed: Tensor, covariates: Tensor) -> Tensor:
        """(batch, width) features, summed over the observed steps."""
        features = self.encoder(torch.cat([values[..., None], covariates], dim=2))[0]
        return (features * observed[..., None]).sum(1)

    def classify(self, pooled: Tensor) -> Tensor:
        centre, variance = self.centre, self.variance
        if self.training:
            variance, centre = torch.var_mean(pooled, dim=0, correction=0)
            if variance.isfinite().all():
                self.variance.lerp_(variance.detach(), _VARIANCE_PACE if self.variance.any() else 1)
        return self.decoder((pooled - centre) / (variance + _LEAST_VARIANCE).sqrt()).log_softmax(1)


class Mixture(nn.Module):
    """The components start equal, so that none wins every series by its luck alone."""

    def __init__(self, count: int, channels: int, width: int, dropout: float) -> None:
        super().__init__()
        self.components = Components(count, channels, width, dropout)
        self.posterior = Posterior(count, channels, width, dropout)
        with torch.no_grad():
            for weight in self.components.parameters():
                weight[1:] = weight[0]

    def forward(self, *window: Tensor) -> tuple[Tensor, Tensor]:
        """log p(x | z) and log q(z | x), each (batch, cohorts)."""
        return self.components(*window), self.posterior(*window)

    def squared_norm(self) -> Tensor:
        return nn.utils.parameters_to_vector(self.components.parameters()).square().sum()


def lower_bound(log_densities: Tensor, log_posterior: Tensor) -> Tensor:
    """Equation 7: each series' variational lower bound on log p(x)."""
    return _expected(log_densities, log_posterior) - _divergence_from_prior(log_posterior)


def objective(log_densities: Tensor, log_posterior: Tensor, alpha: float) -> Tensor:
    """Equation 10 without the penalty. At `alpha` 1 it is the bound plus the mutual information."""
    log_shares = log_posterior.logsumexp(0) - math.log(len(log_posterior))
    fit = _expected(log_densities, log_posterior).mean()
    return fit - alpha * _divergence_from_prior(log_shares)


def _expected(values: Tensor, log_probabilities: Tensor) -> Tensor:
    return (log_probabilities.exp() * values).sum(-1)


def _divergence_from_prior(log_probabilities: Tensor) -> Tensor:
    return _expected(log_probabilities + math.log(log_probabilities.shape[-1]), log_probabilities)
