"""One input for each kind of fault that `make fuzz` has found, and a short run of its inputs."""

import json
import random

import pytest

from cohortcast import InputError
from tests.fuzz.inputs import TARGETS
from tests.panel.files import by_id, read

pytestmark = pytest.mark.filterwarnings("error", "ignore::cohortcast.DataWarning")

LONG = "9" * 5_000
TSF = "@attribute name string\n@data\na:1,2\n"
REFUSED = {
    "a long month": (["Year,Month,n", "2024,1,1", f"2024,{LONG},2"], "is not a date"),
    "a long step": (["day,n", "d_1,1", f"d_{LONG},2"], "is not a date"),
    "infinities": (["ds,a", "1,-999", "2,inf", "3,inf"], "is infinite"),
    "digits of another script": (["a,b", "٢٠٢٤٠٣٢٥,1", "٢٠٢٤٠٣٢٦,2"], "is not a number"),
    "half a character": ('[{"id": "\\ud800", "ds": 1, "y": 1}]', "Cannot read the JSON"),
    "the year 10000": ('{"id": "a", "start": "9999-12-31", "target": [1, 2]}', "1 to 9999"),
    "a late attribute": (TSF + "@attribute start date\n", "Line 3 stands above an @attribute"),
    "one wide row": (["d,n", *["2024-01-01,1"] * 3_000, "1," * 3_000], "rows differ so much"),
    "a key for each record": (json.dumps([{f"k{n}": n} for n in range(3_000)]), "differ so much"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_is_refused(name, tmp_path):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_two_times_are_not_summed_into_millions_of_hours(tmp_path):
    with pytest.raises(InputError, match="2 distinct times span"):
        read(tmp_path, ["at,n", "1024-01-01 09:30,1", "9024-01-01 10:15,2"], every="hour")


@pytest.mark.parametrize("options", [{"every": "day"}, {"duplicates": "mean"}])
def test_a_sum_that_overflows_is_refused(options, tmp_path):
    with pytest.raises(InputError, match="too large to add up"):
        read(tmp_path, ["at,n", "2024-01-01,1e308", "2024-01-01,1e308", "2024-01-02,1"], **options)


def test_a_long_number_may_name_a_series(tmp_path):
    assert by_id(read(tmp_path, [f"Date,{LONG}", "2024-01-01,1", "2024-01-02,2"])) == {LONG: [1, 2]}


def test_a_whole_escaped_character_is_read(tmp_path):
    content = json.dumps([{"id": "🍞", "ds": step, "y": 4} for step in (1, 2)])
    assert by_id(read(tmp_path, content)) == {"🍞": [4, 4]}


@pytest.mark.parametrize("target", [name for name in TARGETS if name != "models"])
def test_the_fuzzers_inputs_are_neither_all_read_nor_all_refused(target, tmp_path):
    rng, outcomes = random.Random(0), set()
    for _ in range(25):
        try:
            outcomes.add(len(read(tmp_path, TARGETS[target](rng))) > 0)
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}
