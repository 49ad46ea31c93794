import lzma
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cohortcast import InputError, datasets
from cohortcast.datasets import Protocol
from cohortcast.datasets.corpus import converters
from cohortcast.datasets.corpus.selection import Selection

GAP, DAY = np.nan, 86_400
DOWNLOADS = [file for e in datasets.CATALOGUE.values() for source in e.sources for file in source]


def table(columns, *rows, index=None):
    return pd.DataFrame(rows, index, columns.split(","))


def film(title, opened, weeks=12):
    return [(title, week + 1, opened + 7 * week, 100 - week) for week in range(weeks)]


def every(freq, count):
    return pd.date_range("2020-01-01", periods=count, freq=freq).astype(str)


PARKS = [
    ("P", "West ", year, month, 5 * (month > 2), 5, 0)
    for year in range(2010, 2017)
    for month in range(1, 5)
]
SALES = [("10001A", 2, 0, 1), ("10001A", 3, 60, 1), ("10001A", -9, 60, 1), ("10001A", 9, 60, 0)]
SALES += [("POST", 1, 0, 1), ("20002", 4, 2 * DAY, 1)]
FILMS = [*film("A", 16_871), *film("Short", 16_871, 11), *film("É", 16_871), *film("Old", 15_000)]
GAS = [(0, "Residential Consumption", place, 3) for place in ("Ohio", "U.S.")]

# For each converter: its tables, and each series' first time and values.
CASES = {
    "world_gdp": ({"pwt10": table("isocode,year,rgdpna", ("A", 1950, 2))}, {"A": ("1950", [2])}),
    "us_accounts": (
        {"fred_qd": table("GDPC1", (2,), index=["1959-03-01"])},
        {"GDPC1": ("1959-01-01", [2])},
    ),
    "aus_retail": (
        {"aus_retail": table("State,Industry,Series ID,Month,Turnover", ("S", "I", "A1", 31, 4))},
        {"A1": ("1970-02-01", [4])},
    ),
    "us_gas": (
        {"usgas": table("date,process,state,y", *GAS, (0, "Vehicle Fuel Consumption", "Ohio", 1))},
        {"Ohio/Residential Consumption": ("1970", [3])},
    ),
    "flu_admissions": (
        {
            "t": table(
                "date,location_name,value", ("2024-01-06", "US", 9), ("2024-01-06", "Utah", 2)
            )
        },
        {"Utah": ("2024-01-06", [2])},
    ),
    "park_campers": (
        {"t": table("UnitCode,Region,Year,Month,TentCampers,RVCampers,Backcountry", *PARKS)},
        {"P/TentCampers": ("2010", [0, 0, 5, 5] * 7)},
    ),
    "online_retail": (
        {"onlineretail": table("StockCode,Quantity,InvoiceDate,UnitPrice", *SALES)},
        {"10001A": ("1970", [5, 0, 0]), "20002": ("1970-01-03", [4])},
    ),
    "box_office": (
        {"box": table("Movie,Week,Date,Gross", *FILMS, ("A", 1, 16_871, 7))},
        {"A/2016-03-11": ("2016-03-11", list(range(100, 88, -1)))},
    ),
    "us_grid": (
        {
            "US_source": table("date_time,series,source", (3600, 1, "coal")),
            "Cal_elec": table("date_time,series,operator", (0, 2, "Valley"), (0, 9, "Total")),
        },
        {"generation/coal": ("1970-01-01 01:00", [1]), "demand/Valley": ("1970", [2])},
    ),
    "water_demand": (
        {"InflowData": table("Date-time,DMA 1 (L/s)", ("02/01/2021 03:00", 8))},
        {"DMA 1": ("2021-01-02 03:00", [8])},
    ),
    "eu_fuel_prices": (
        {
            "wob_full": table(
                "Prices in force on,Country EU Code,Product Name,Weekly price with taxes",
                (4 * DAY, "AT", "LPG", 7),
            )
        },
        {"AT/LPG": ("1970-01-05", [7])},
    ),
    "chicago_rail": (
        {"Chicago": table("ridership,Austin,California,temp,date", (9, 1.463, 2, 30, 14))},
        {"Austin": ("1970", [1463]), "California": ("1970", [2000])},
    ),
    "cloud_metrics": (
        {"ec2_In": table("timestamp,value", ("2014-02-14 14:27:00", 3))},
        {"ec2_In": ("2014-02-14 14:25", [3])},
    ),
    "tweets": (
        {"Twitter_volume_UPS": pd.DataFrame({"timestamp": every("5min", 30)[1:], "value": 2})},
        {"UPS": ("2020-01-01 01:00", [24])},
    ),
    "pedestrians": (
        {"pedestrian": table("Sensor,Date,Time,Count", ("Mall", 1, 23, 6))},
        {"Mall": ("1970-01-02 23:00", [6])},
    ),
    "valencia_air": (
        {
            "air_quality_valencia": pd.DataFrame(
                {"datetime": every("h", 3), "co": [1, GAP, 2], "veloc.": 1, "direc.": 1}
            )
        },
        {"co": ("2020", [1.5])},
    ),
    "nhs_emergency": (
        {"ae_attendances": table("period,org_code,type,attendances", (0, "RF4", "1", 5))},
        {"RF4/1": ("1970", [5])},
    ),
    "river_flow": ({"A27": table("Date,Qls", (DAY, 5))}, {"A27": ("1970-01-02", [5])}),
    "city_weather": (
        {
            "Weather": table(
                "city,date,avg_temp,avg_dewpt,avg_humidity,avg_hg,avg_wind,high_temp",
                ("Rome", "2016-01-01", 60, GAP, GAP, GAP, 4, 70),
            )
        },
        {"Rome/avg_temp": ("2016", [60]), "Rome/avg_wind": ("2016", [4])},
    ),
}


@pytest.fixture(autouse=True)
def folder(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def series_in(rows):
    groups = rows.dropna(subset="y").sort_values("ds").groupby("unique_id")
    return {name: (own["ds"].iloc[0], own["y"].tolist()) for name, own in groups}


@pytest.mark.parametrize("name", CASES)
def test_each_converter_finds_its_series(name):
    tables, expected = CASES[name]
    found = series_in(getattr(converters, name)(tables))
    assert found == {key: (pd.Timestamp(first), y) for key, (first, y) in expected.items()}


def test_the_selection_leaves_out_what_cannot_be_tested():
    days = pd.date_range("2024-01-01", periods=9)
    values = {
        "kept": [9, 9, 1, 2, GAP, 4, 5, 6, 7],
        "flat": [1] * 7 + [2, 3],
        "short": [GAP] * 5 + [1, 2, 3, 4],
        "untested": [1, 2, 3, 4, 5, 6, GAP, GAP, 7],
    }
    rows = pd.DataFrame(values, days.rename("ds")).melt(
        var_name="unique_id", value_name="y", ignore_index=False
    )
    rows = pd.concat([rows.reset_index(), table("ds,unique_id,y", (days[3], "kept", 4))])
    kept = Selection("D", last=7).apply(rows, Protocol(1, 3))
    assert set(kept["unique_id"]) == {"kept"}
    np.testing.assert_array_equal(kept["y"], [1, 3, GAP, 4, 5, 6, 7])


def test_an_r_file_gives_the_same_sample_on_every_numpy():
    rdata = pytest.importorskip("rdata")
    weeks = pd.date_range("2003-03-03", periods=80, freq="W-MON").strftime("%Y-%m-%d")
    prices = pd.DataFrame(np.arange(80.0 * 104).reshape(80, 104), weeks).add_prefix("S")
    rdata.write_rda("SP500.rda", {"SP500": prices})
    datasets.add("stock_prices", "SP500.rda")
    data = datasets.load("stock_prices")
    assert set(prices) - set(data.panel.ids) == {"S77", "S56", "S91", "S35"}
    np.testing.assert_array_equal(data.panel.to_matrix(), prices[data.panel.ids].T)
    assert not data.complete


def test_a_workbook_gives_a_series_for_each_row():
    months = pd.date_range("1996-01-01", periods=36, freq="MS").strftime("%b%y").str.upper()
    facts = table("Item Ref no,Lead Time (months),PRICE (£)", (7, 11, 0.5))
    facts.join(pd.DataFrame([range(36)], columns=months)).to_excel("parts.xlsx", index=False)
    file = Path("parts.xlsx").rename("RAF data - 7 years demand  - 5000 items.xls")
    datasets.add("raf_parts_few", file)
    data = datasets.load("raf_parts_few")
    assert series_in(data.panel.to_frame()) == {"7": (pd.Timestamp("1996"), list(range(36)))}


def test_packed_readings_become_hourly_means():
    times = pd.date_range("2016-01-11", periods=900 * 6, freq="10min", name="date")
    readings = pd.DataFrame({"T1": np.arange(len(times)), "T_out": 1}, times)
    file = Path("minute_energy_appliance.csv.xz")
    file.write_bytes(lzma.compress(readings.to_csv().encode(), preset=0))
    datasets.add("house_climate", file)
    matrix = datasets.load("house_climate").panel.to_matrix()
    np.testing.assert_array_equal(matrix, [np.arange(900) * 6 + 2.5])


@pytest.mark.parametrize(
    ("name", "filename", "cause"),
    [
        ("world_gdp", "pwt10.01.rda", "Cannot read pwt10.01.rda"),
        ("water_demand", "InflowData.xlsx", "Cannot read InflowData.xlsx"),
        ("house_climate", "minute_energy_appliance.csv.xz", "Cannot read minute"),
        ("us_grid", "Cal_elec.rda", "also needs 'US_source.rda'"),
    ],
)
def test_a_damaged_or_lacking_file_is_named(name, filename, cause):
    pytest.importorskip("rdata")
    Path(filename).write_bytes(b"not what its name says")
    with pytest.raises(InputError, match=cause):
        datasets.add(name, filename)


def test_every_file_on_github_is_pinned_and_checked_but_those_of_the_times():
    loose = [
        file.filename
        for file in DOWNLOADS
        if "github" in file.url and not (re.search("/[0-9a-f]{40}/", file.url) and file.checksum)
    ]
    assert loose == ["us-counties-2020.csv", "us-counties-2021.csv"]
