"""The block sampling of section 3 of Cluster-and-Conquer (Pathak et al., 2021).

One target is drawn from each block of consecutive steps, so that a regression's samples are nearly
independent, as the paper's theory needs. Its experiments do not say that they use it.
"""

from dataclasses import replace

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import ranges


def block_sampled(panel: Panel, block: int, rng: np.random.Generator) -> Panel:
    """The same values, with one step of each block left as a target, the same for all series.

    The other steps count as filled gaps, which a linear model reads as lags and never fits.
    """
    steps = ranges(panel.first_steps - panel.first_steps.min(), panel.lengths)
    blocks, within = np.divmod(steps, check_count("block", block))
    chosen = rng.integers(block, size=blocks.max() + 1)
    return replace(panel, observed=panel.observed & (within == chosen[blocks]))
