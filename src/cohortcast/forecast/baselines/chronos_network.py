"""Finds, loads and runs a pretrained Chronos network."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.imports import require

# Nothing that could hold code is downloaded.
_FILES = ["config.json", "*.safetensors", "*.safetensors.index.json"]
_CHRONOS_2, _BOLT = "Chronos2Pipeline", "ChronosBoltPipeline"

_loading = threading.Lock()


class Network:
    """A frozen network. It forecasts the quantiles `probabilities`.

    One that is `joint` reads covariates and other series, and a Bolt model does neither.
    """

    def __init__(self, folder: Path, device: str) -> None:
        kind = _pipeline_name(folder)
        chronos, logging = (
            require(m, "pretrained") for m in ("chronos", "transformers.utils.logging")
        )
        from cohortcast.neural.backend import find_device

        self.device, shown = find_device(device), logging.is_progress_bar_enabled()
        logging.disable_progress_bar()
        try:
            self.pipeline = getattr(chronos, kind).from_pretrained(
                str(folder), use_safetensors=True, trust_remote_code=False
            )
        except Exception as error:  # transformers and safetensors have no common kind.
            raise InputError(
                f"Cannot load the Chronos model in {folder} ({error}). Get its files again."
            ) from error
        finally:
            if shown:
                logging.enable_progress_bar()
        self.pipeline.model.to(self.device).float().eval()
        self.joint = kind == _CHRONOS_2
        self.probabilities = np.array(self.pipeline.quantiles, dtype=np.float64)
        self.longest_context = int(self.pipeline.model_context_length)

    def forecast(self, inputs: Sequence[dict[str, Any]], h: int, together: bool) -> np.ndarray:
        """(series, probabilities, h) for one batch, in the form that Chronos-2 takes."""
        import torch

        from cohortcast.neural.backend import fair_threads

        halved = self.device.type == "cpu" and has_bfloat16()
        with fair_threads(), torch.autocast("cpu", torch.bfloat16, enabled=halved):
            if not self.joint:
                series = [torch.from_numpy(one["target"]) for one in inputs]
                return self.pipeline.predict(series, h).numpy().astype(np.float64)
            found = self.pipeline.predict(inputs, h, batch_size=2**31, cross_learning=together)
            return torch.cat(found).numpy().astype(np.float64)


def has_bfloat16() -> bool:
    """Whether the CPU multiplies in bfloat16 itself. Elsewhere that is slower than float32."""
    import torch

    checks = ("_is_avx512_bf16_supported", "_is_amx_tile_supported")
    return any(getattr(torch.cpu, name, bool)() for name in checks)


def load_network(model: str, revision: str | None, device: str) -> tuple[Network, str | None]:
    """The network, and the commit that it is of if it comes from the hub."""
    with _loading:
        folder, commit = Path(model).expanduser(), None
        if not folder.is_dir():
            folder = _snapshot(model, revision)
            commit = folder.name
        written = max((file.stat().st_mtime_ns for file in folder.glob("*.safetensors")), default=0)
        return _network(folder.resolve(), written, device), commit


@lru_cache(maxsize=2)
def _network(folder: Path, written: int, device: str) -> Network:
    """`written` tells new weights in the same folder from the old."""
    return Network(folder, device)


def _snapshot(name: str, revision: str | None) -> Path:
    """The hub's files, from its cache if they are there. A download shows its progress."""
    hub = require("huggingface_hub", "pretrained")
    fetch = partial(hub.snapshot_download, name, revision=revision, allow_patterns=_FILES)
    try:
        with suppress(FileNotFoundError):
            if any((folder := Path(fetch(local_files_only=True))).glob("*.safetensors")):
                return folder
        return Path(fetch())
    except hub.errors.HFValidationError as error:
        raise InputError(
            f"There is no folder {name!r}, and it is no name on the Hugging Face hub either. "
            "Set model to a folder, or to a name such as amazon/chronos-2."
        ) from error
    except (hub.errors.RepositoryNotFoundError, hub.errors.RevisionNotFoundError) as error:
        at = f" at the revision {revision!r}" if revision else ""
        raise InputError(
            f"There is no folder {name!r}, and the Hugging Face hub has no such public model{at}. "
            "Check the name, such as amazon/chronos-2."
        ) from error
    except Exception as error:  # The kinds differ with the hub client's HTTP library.
        raise InputError(
            f"Cannot download {name} from the Hugging Face hub ({type(error).__name__}). Check the "
            f"network. Or run `hf download {name} --local-dir FOLDER` on a machine that has one, "
            "copy the folder here, and set model to it."
        ) from error


def _pipeline_name(folder: Path) -> str:
    try:
        kind = json.loads((folder / "config.json").read_bytes())["chronos_pipeline_class"]
    except (OSError, ValueError, LookupError, TypeError):
        kind = None
    if kind not in (_CHRONOS_2, _BOLT):
        raise InputError(
            f"{folder} holds no Chronos-2 or Chronos-Bolt model. Set model to a folder with its "
            "config.json and model.safetensors, or to a name such as amazon/chronos-2."
        )
    return kind
