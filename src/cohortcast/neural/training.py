"""The training loop of every neural method."""

import math
from collections.abc import Callable, Iterable
from time import monotonic
from typing import TypeVar

import torch
from torch import Tensor, nn

from cohortcast._runtime.progress import progress
from cohortcast.neural.backend import fair_threads
from cohortcast.neural.schedule import Schedule

B = TypeVar("B")
Curves = dict[str, list[float]]

_LARGEST_GRADIENT = 1.0
# The running mean of the weights covers about the last tenth of the steps so far.
_AVERAGE_PACE = 10


def train(
    module: nn.Module,
    batches: Callable[[], Iterable[B]],
    loss: Callable[[B, int], Tensor],
    schedule: Schedule,
    validate: Callable[[], float] | None = None,
    description: str = "train",
) -> Curves:
    """Minimise `loss(batch, epoch)` with Adam, and leave `module` at its best weights.

    `batches()` gives one epoch. `validate()` runs without gradients, before the first epoch and
    after each. Returns the curves "training", "steps" (the optimiser's, in each epoch) and, if
    there is a `validate`, "validation", whose first entry is thus that of the initial weights.
    """
    deadline = monotonic() + (schedule.max_seconds or math.inf)
    descent = _Descent(module, schedule.average)
    curves: Curves = {"training": [], "steps": []}
    best, lowest, best_epoch = descent.settled(), math.inf, -1
    with fair_threads():
        if validate:
            curves["validation"] = [descent.score(best, validate)]
            lowest = min(lowest, curves["validation"][0])
        for epoch in progress(range(schedule.max_epochs), description):
            descent.begin_epoch(schedule.rate_at(epoch))
            losses = []
            for batch in progress(batches(), f"epoch {epoch + 1}"):
                losses.append(descent.step(loss(batch, epoch)))
                if monotonic() > deadline:
                    break
            curves["training"].append(sum(losses) / max(len(losses), 1))
            curves["steps"].append(descent.steps - sum(curves["steps"]))
            weights = descent.settled()
            if validate:
                curves["validation"].append(descent.score(weights, validate))
            if not validate or curves["validation"][-1] < lowest:
                best, best_epoch = weights, epoch
                lowest = curves["validation"][-1] if validate else lowest
            if epoch - best_epoch >= schedule.patience or monotonic() > deadline:
                break
    descent.load(best)
    module.eval()
    return curves


class _Descent:
    """Adam with clipped gradients. A module of sparse embeddings moves only the rows in use."""

    def __init__(self, module: nn.Module, average: bool) -> None:
        self.module = module
        self.parameters: list[Tensor] = [w for w in module.parameters() if w.requires_grad]
        self.sparse = any(getattr(part, "sparse", False) for part in module.modules())
        self.optimiser: torch.optim.Optimizer = (
            torch.optim.SparseAdam(self.parameters)
            if self.sparse
            else torch.optim.Adam(self.parameters, fused=True)
        )
        self.mean = _copies(self.parameters) if average else None
        self.steps = 0

    def begin_epoch(self, learning_rate: float) -> None:
        self.module.train()
        self.optimiser.param_groups[0]["lr"] = learning_rate

    def step(self, loss: Tensor) -> float:
        """Take one step, unless the loss or its gradient has overflowed."""
        self.optimiser.zero_grad()
        loss.backward()
        if math.isfinite(loss.item() + self._clip()):
            self.optimiser.step()
            self.steps += 1
            if self.mean is not None:
                pace = _AVERAGE_PACE / (self.steps + _AVERAGE_PACE - 1)
                with torch.no_grad():
                    torch._foreach_lerp_(self.mean, self.parameters, pace)
        return loss.item()

    def _clip(self) -> float:
        """Bound the gradient, and return the size that it had."""
        if self.sparse:
            return 0.0
        return float(nn.utils.clip_grad_norm_(self.parameters, _LARGEST_GRADIENT, foreach=True))

    def settled(self) -> list[Tensor]:
        return _copies(self.mean or self.parameters)

    @torch.no_grad()
    def load(self, weights: list[Tensor]) -> None:
        for parameter, weight in zip(self.parameters, weights, strict=True):
            parameter.copy_(weight)

    @torch.no_grad()
    def score(self, weights: list[Tensor], validate: Callable[[], float]) -> float:
        current = _copies(self.parameters)
        self.load(weights)
        self.module.eval()
        score = float(validate())
        self.load(current)
        return score


def _copies(tensors: Iterable[Tensor]) -> list[Tensor]:
    return [tensor.detach().clone() for tensor in tensors]
