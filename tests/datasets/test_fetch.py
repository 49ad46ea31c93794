import hashlib
import io

import numpy as np
import pandas as pd
import pytest

from cohortcast import InputError, datasets
from cohortcast.cli.data import fetch as fetch_command
from cohortcast.datasets.download import checksum
from cohortcast.datasets.entry import Download, Shape
from tests.datasets import covariate_samples, raw_samples

pytestmark = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")


@pytest.fixture
def publish(server, amend):
    """Serve samples as the sources of their benchmark, whose full shape is the last one's."""

    def serve(*samples, checksums=True, **changes):
        def source(sample):
            server.files |= sample.files
            for name, body in sample.files.items():
                digest = f"sha256:{hashlib.sha256(body).hexdigest()}"
                yield Download(f"{server.url}/{name}", name, digest if checksums else None)

        last = samples[-1]
        shape = Shape(*last.matrix.shape, int(np.isfinite(last.matrix).sum()))
        sources = tuple(tuple(source(sample)) for sample in samples)
        amend(last.benchmark, **{"sources": sources, "shape": shape, "bundled": None} | changes)
        return last

    return serve


def files_in(store):
    return sorted(str(path.relative_to(store)) for path in store.rglob("*") if path.is_file())


@pytest.mark.parametrize("make", raw_samples.SAMPLES + covariate_samples.SAMPLES)
def test_every_raw_format_is_fetched_and_converted(make, publish):
    sample = publish(make())
    datasets.fetch(sample.benchmark)
    data = datasets.load(sample.benchmark)
    np.testing.assert_allclose(data.panel.to_matrix(gaps=True), sample.matrix, rtol=1e-12)
    first = data.panel.to_frame().iloc[0]
    assert first["unique_id"] == sample.first_id
    assert first["ds"] == (pd.Timestamp(sample.first_time) if sample.first_time else 0)
    assert data.complete
    for name, expected in sample.covariates.items():
        assert covariate_samples.cells_of(data.panel, name) == pytest.approx(expected), name


def test_pems07_skips_weekends(publish):
    datasets.fetch(publish(raw_samples.stgcn()).benchmark)
    times = datasets.load("pems07").panel.to_frame()["ds"]
    assert [str(time) for time in times[4 * 288 - 1 : 4 * 288 + 1]] == [
        "2012-05-04 23:55:00",
        "2012-05-07 00:00:00",
    ]


def test_covid_has_each_county_population(publish):
    datasets.fetch(publish(raw_samples.new_york_times()).benchmark)
    assert datasets.load("covid-pa").attributes["population"].to_dict() == {
        "Adams": 1200,
        "York": 800,
    }


def test_progress_is_shown(publish, capsys):
    datasets.fetch(publish(raw_samples.stemgnn_ecg()).benchmark)
    assert "ECG_data.csv: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("faults", [[503, 429], ["cut", "cut"]])
def test_passing_faults_are_retried(faults, publish, server):
    sample = publish(raw_samples.stemgnn_ecg(), checksums=False)
    server.faults += faults
    datasets.fetch("ecg")
    assert len(server.requests) == 3
    np.testing.assert_allclose(datasets.load("ecg").panel.to_matrix(), sample.matrix)


@pytest.mark.parametrize(
    ("faults", "body", "requests", "cause"),
    [
        (["cut"] * 3, None, 3, "connection failed"),
        ([404], None, 1, "answered 404"),
        ([], b"1,5\n3,4\n", 3, "checksum"),
    ],
)
def test_a_failed_download_keeps_nothing(faults, body, requests, cause, publish, server, store):
    publish(raw_samples.stemgnn_ecg())
    server.faults += faults
    server.files["ECG_data.csv"] = body or server.files["ECG_data.csv"]
    with pytest.raises(InputError, match=f"(?s){cause}.*cohortcast data add ecg FILE"):
        datasets.fetch("ecg")
    assert len(server.requests) == requests
    assert files_in(store) == []


@pytest.mark.parametrize(
    ("body", "cause"),
    [(b"1,5\n3,4\n", "2 × 2 .* not the whole 5 × 7"), (b"<!DOCTYPE html><p>Log in", "web page")],
)
def test_without_a_checksum_the_content_is_still_checked(body, cause, publish, server, store):
    publish(raw_samples.stemgnn_ecg(), checksums=False)
    server.files["ECG_data.csv"] = body
    with pytest.raises(InputError, match=cause):
        datasets.fetch("ecg")
    assert files_in(store) == []


@pytest.mark.parametrize("reply", ["sized", "unsized", "chunked", "gzip", "part"])
def test_a_download_that_lacks_only_its_last_digit_is_refused(reply, publish, server, store):
    publish(raw_samples.stemgnn_ecg(), checksums=False)
    server.faults += [f"{reply} clipped"] * 3
    with pytest.raises(InputError, match=r"connection failed|may be cut short"):
        datasets.fetch("ecg")
    assert files_in(store) == []


@pytest.mark.parametrize(("reply", "checksums"), [("chunked", False), ("unsized", True)])
def test_a_last_chunk_or_a_checksum_proves_a_download_whole(reply, checksums, publish, server):
    sample = publish(raw_samples.stemgnn_ecg(), checksums=checksums)
    server.faults.append(reply)
    datasets.fetch("ecg")
    assert len(server.requests) == 1
    np.testing.assert_allclose(datasets.load("ecg").panel.to_matrix(), sample.matrix)


@pytest.mark.parametrize(("rows", "day"), [(1, "2020-12-31"), (8, "2020-12-30")])
def test_days_cut_from_a_covid_file_do_not_become_zeros(rows, day, publish, server):
    publish(raw_samples.new_york_times(), checksums=False)
    lines = server.files["us-counties-2020.csv"].splitlines(keepends=True)
    server.files["us-counties-2020.csv"] = b"".join(lines[:-rows])
    with pytest.raises(InputError, match=f"no count on {day}"):
        datasets.fetch("covid-pa")


def test_orange_juice_is_read_from_its_r_file(publish, tmp_path):
    rdata, sample = pytest.importorskip("rdata"), covariate_samples.bayesm_juice()
    tables = {name[:-4]: pd.read_csv(io.BytesIO(body)) for name, body in sample.files.items()}
    rdata.write_rda(tmp_path / "juice.rda", {"orangeJuice": tables})
    sample.files = {"orangeJuice.rda": (tmp_path / "juice.rda").read_bytes()}
    datasets.fetch(publish(sample).benchmark)
    matrix = datasets.load("orange-juice").panel.to_matrix(gaps=True)
    np.testing.assert_array_equal(matrix, sample.matrix)


def test_a_group_is_fetched_past_a_set_that_fails(publish, monkeypatch):
    publish(raw_samples.stemgnn_ecg())
    monkeypatch.setitem(datasets.GROUPS, "pair", ("m5", "ecg"))
    with pytest.raises(InputError, match="not fetched, as said above: m5"):
        fetch_command("pair")
    assert datasets.load("ecg").complete


def test_the_next_source_is_tried(publish, server, store):
    publish(raw_samples.deepglo_electricity(), raw_samples.uci_electricity())
    server.faults.append(403)
    datasets.fetch("electricity")
    assert files_in(store) == ["electricity.parquet", "raw/electricity/LD2011_2014.txt.zip"]
    assert "Rebuilt from UCI" in datasets.load("electricity").note


def test_only_force_downloads_twice(publish, server):
    path = datasets.fetch(publish(raw_samples.stemgnn_ecg()).benchmark)
    first = path.read_bytes()
    datasets.fetch("ecg")
    path.unlink()
    assert datasets.fetch("ecg").read_bytes() == first
    assert len(server.requests) == 1
    assert datasets.fetch("ecg", force=True).read_bytes() == first
    assert len(server.requests) == 2


def test_a_failed_second_download_leaves_the_store_whole(publish, server, store):
    datasets.fetch(publish(raw_samples.stemgnn_ecg()).benchmark)
    before = {name: (store / name).read_bytes() for name in files_in(store)}
    server.files.clear()
    with pytest.raises(InputError, match="404"):
        datasets.fetch("ecg", force=True)
    assert {name: (store / name).read_bytes() for name in files_in(store)} == before


def test_the_git_checksum_is_the_blob_id(tmp_path):
    (tmp_path / "file").write_bytes(b"hello\n")
    assert checksum(tmp_path / "file", "git") == "git:ce013625030ba8dba906f756967f9e9ca394464a"


def test_a_wrong_checksum_names_both_hashes(publish, server):
    publish(raw_samples.stemgnn_ecg())
    right, wrong = server.files["ECG_data.csv"], b"1,5\n3,4\n"
    server.files["ECG_data.csv"] = wrong
    with pytest.raises(InputError) as refusal:
        datasets.fetch("ecg")
    for body in (right, wrong):
        assert hashlib.sha256(body).hexdigest() in str(refusal.value)
