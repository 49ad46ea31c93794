"""Further rivals, and users' files, in each paper's comparisons."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import Clusterer, Forecaster, InputError
from cohortcast.base import parameters
from cohortcast.forecast import PooledAR
from flows.params import parse_changes
from flows.rivals import build_rivals
from tests.flows.test_experiments import CHANGES, EXPERIMENTS, with_one_item
from tests.flows.tiny import run_untracked
from tests.samples import daily_frame

BY_SPREAD, LAST_VALUE = f"{__name__}:BySpread", f"{__name__}:LastValue"


@parameters
class BySpread(Clusterer):
    """Has no default count and no seed, and cannot place new series."""

    n_clusters: int

    def _fit(self, panel, h):
        spreads = [part.std() for part in np.split(panel.values, panel.offsets[1:-1])]
        return np.argsort(np.argsort(spreads)) * self.n_clusters // len(panel)


@parameters
class LastValue(Forecaster):
    def _fit(self, panel, h):
        pass

    def _forecast(self, panel, hidden, h):
        return np.repeat(panel.values[panel.offsets[1:, None] - hidden - 1][..., None], h, axis=2)


BOTH = [BY_SPREAD, LAST_VALUE]
RIVALS = {
    "conquer-simulation": BOTH,
    "conquer-tables": BOTH,
    "cpagm-m1": BOTH,
    "cpagm-scenarios": BOTH,
    "wishart-simulation": [BY_SPREAD],
    "wishart-covid": BOTH,
    "deepglo-wiki": [LAST_VALUE],
    "deepglo-dense": [LAST_VALUE],
    "mixseq-arma": [BY_SPREAD],
    "mixseq-cohort-count": [BY_SPREAD],
    "mixseq-extracts": [BY_SPREAD],
}
FURTHER = {
    "wishart-simulation": {"methods": {"em1": {"name": "wishart", "lags": 2}}},
    "mixseq-extracts": {"forecasters": {"local-ar": "local-ar"}},
}


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
@pytest.mark.parametrize("name", RIVALS)
def test_outside_methods_are_paired_with_the_papers_on_a_users_file(name, tmp_path):
    settings = with_one_item(EXPERIMENTS[name]) | CHANGES.get(name, {}) | FURTHER.get(name, {})
    if "datasets" in settings:
        daily_frame(20, 90).to_csv(tmp_path / "my sales.csv", index=False)
        settings["datasets"] = [{"path": str(tmp_path / "my sales.csv"), "h": 4, "windows": 2}]
    rows = run_untracked(name, tmp_path, **settings | {"rivals": RIVALS[name]})
    assert set(rows.loc[rows["role"] == "rival", "method"]) == set(RIVALS[name])
    table = pd.read_csv(tmp_path / "tables" / "rivals.csv")
    assert set(table["rival"]) == set(RIVALS[name])
    assert np.isfinite(table.iloc[:, 3]).all()


def test_a_list_of_rivals_mixes_the_papers_names_ours_and_outside_classes(tmp_path):
    settings = parse_changes([f"rivals=[{BY_SPREAD}, wishart, global]", "lengths={1: [100]}"])
    rows = run_untracked("cpagm-scenarios", tmp_path, trials=5, **settings)
    ari = rows[rows["part"] == "cell"].set_index("method")["ari"]
    assert list(ari.index) == ["cpagm", BY_SPREAD, "wishart", "global"]
    table = pd.read_csv(tmp_path / "tables" / "rivals.csv").set_index(["rival", "measure"])
    lead = table.loc[BY_SPREAD, "lead in ARI"]
    assert lead["CPAGM"] == pytest.approx(ari["cpagm"] - ari[BY_SPREAD])
    assert (lead["over"], lead["better"]) == ("5 trials", "CPAGM")


def test_a_rival_gets_the_papers_count_unless_it_has_its_own_and_never_a_taken_label():
    plain, counted = build_rivals(["wishart", {"name": "cpagm", "n_clusters": 7}], ["wishart"])
    assert (plain.label, counted.label) == ("wishart (rival)", "cpagm, n_clusters=7")
    models = [rival.forecaster(3, PooledAR(), seed=5).clusterer for rival in (plain, counted)]
    assert [(model.n_clusters, model.random_state) for model in models] == [(3, 5), (7, 5)]


@pytest.mark.parametrize(
    ("rival", "only", "message"),
    [
        ("theta", Clusterer, "takes clusterers"),
        ("wishart", Forecaster, r"wishart\+dln"),
        ("wishard", None, "wishart"),
        ({"lags": 3}, None, "Give its name"),
    ],
)
def test_a_rival_that_does_not_fit_is_refused(rival, only, message):
    with pytest.raises(InputError, match=message):
        build_rivals([rival], only=only)
