"""Tiny Chronos networks with random weights, so that tests need no download."""

from functools import cache
from tempfile import TemporaryDirectory

import numpy as np

_CORE = {"d_model": 8, "d_kv": 4, "d_ff": 8, "num_layers": 1, "num_heads": 2, "vocab_size": 2}
_PATCHES = {"context_length": 2048, "input_patch_size": 16, "input_patch_stride": 16}


def tiny_chronos(bolt=False):
    """The network's folder, which lasts as long as this process."""
    return _saved(bolt).name


@cache
def _saved(bolt):
    from cohortcast.neural.backend import build

    folder = TemporaryDirectory(prefix="tiny-chronos-")
    build(_bolt if bolt else _chronos_2, np.random.default_rng(0)).save_pretrained(folder.name)
    return folder


def _chronos_2():
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    own = {"output_patch_size": 16, "max_output_patches": 8, "use_reg_token": True}
    own |= {"quantiles": [0.01, *(tenth / 10 for tenth in range(1, 10)), 0.99]}
    return Chronos2Model(
        Chronos2CoreConfig(
            **_CORE,
            initializer_factor=0.7,
            chronos_config=_PATCHES | own,
            chronos_pipeline_class="Chronos2Pipeline",
        )
    )


def _bolt():
    from chronos.chronos_bolt import ChronosBoltModelForForecasting
    from transformers import T5Config

    own = {"prediction_length": 16, "quantiles": [tenth / 10 for tenth in range(1, 10)]}
    return ChronosBoltModelForForecasting(
        T5Config(
            **_CORE,
            decoder_start_token_id=0,
            chronos_config=_PATCHES | own,
            chronos_pipeline_class="ChronosBoltPipeline",
        )
    )
