"""The paper's own figures."""

from pathlib import Path

import yaml

PUBLISHED = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
