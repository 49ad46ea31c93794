"""Small files in each benchmark's raw format, with the values that they must convert to."""

import gzip
import io
import zipfile
from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass
class Sample:
    benchmark: str
    files: dict[str, bytes]
    matrix: np.ndarray
    first_id: str
    first_time: str | int
    # What some covariates must be in the last series.
    covariates: dict[str, list] = field(default_factory=dict)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def counts(*shape):
    return np.random.default_rng(0).integers(1, 500, shape).astype(float)


def lines(rows, separator=",", form="{:g}"):
    return "".join(separator.join(map(form.format, row)) + "\n" for row in rows).encode()


def npy(matrix):
    buffer = io.BytesIO()
    np.save(buffer, matrix)
    return buffer.getvalue()


def uci_electricity():
    readings = counts(8 + 24, 3) / 4
    stamps = pd.date_range("2011-12-31 22:15", periods=len(readings), freq="15min")
    text = '"";"MT_001";"MT_002";"MT_003"\r\n'
    for stamp, row in zip(stamps, readings, strict=True):
        text += f'"{stamp}";' + ";".join(f"{x:g}".replace(".", ",") for x in row) + "\r\n"
    archive = zipped({"__MACOSX/LD2011_2014.txt": "junk", "LD2011_2014.txt": text})
    hours = readings[8:].reshape(6, 4, 3).sum(axis=1).T
    return Sample("electricity", {"LD2011_2014.txt.zip": archive}, hours, "MT_001", "2012-01-01")


def deepglo_electricity():
    matrix = counts(3, 30)
    return Sample("electricity", {"electricity.npy": npy(matrix)}, matrix, "s000", "2012-01-01")


def lstnet_electricity():
    matrix = counts(3, 30)
    files = {"electricity.txt.gz": gzip.compress(lines(matrix.T))}
    return Sample("electricity", files, matrix, "s000", "2012-01-01")


def pems_sf():
    days = counts(4, 3, 144) / 1000
    positions = [3, 1, 4, 2]
    text = [
        "[" + ";".join(" ".join(f"{x:.4f}" for x in sensor) for sensor in days[at - 1]) + "]\n"
        for at in positions
    ]
    members = {
        "PEMS_trainlabels": "[1 2 3]\n",
        "PEMS_test": text[3],
        "PEMS_train": "".join(text[:3]),
        "randperm": "[3 1 4 2]\n",
    }
    hours = np.hstack(list(days)).reshape(3, -1, 6).mean(axis=2)
    return Sample("traffic", {"PEMS-SF.zip": zipped(members)}, hours, "s000", "2008-01-02")


def transposed_traffic():
    matrix = counts(963, 5)
    return Sample("traffic", {"traffic.npy": npy(matrix.T)}, matrix, "s000", "2008-01-02")


def lstnet_traffic():
    matrix = counts(862, 5)
    files = {"traffic.txt.gz": gzip.compress(lines(matrix.T))}
    return Sample("traffic", files, matrix, "s000", "2015-01-01")


def stgcn():
    matrix = counts(2, 5 * 288) / 10
    members = {
        "PeMSD7_V_1026.csv": lines(counts(4, 7)),
        "PeMSD7_W_228.csv": lines(counts(2, 2)),
        "PeMSD7_V_228.csv": lines(matrix.T),
    }
    return Sample("pems07", {"PeMSD7_Full.zip": zipped(members)}, matrix, "s000", "2012-05-01")


def stemgnn_pems():
    matrix = counts(3, 20) / 10
    return Sample("pems07", {"PeMS07.csv": lines(matrix.T)}, matrix, "s000", "2012-05-01")


def ucr_ecg():
    beats = counts(7, 5) / 100 - 2
    labelled = np.c_[np.ones(7), beats]
    members = {
        "ECG5000_TRAIN.txt": lines(labelled[5:], "", "{:16.7e}"),
        "ECG5000_TEST.txt": lines(labelled[:5], "", "{:16.7e}"),
        "ECG5000.txt": "A description.",
    }
    return Sample("ecg", {"ECG5000.zip": zipped(members)}, beats.T, "s000", 0)


def stemgnn_ecg():
    matrix = counts(5, 7) / 100
    return Sample("ecg", {"ECG_data.csv": lines(matrix.T)}, matrix, "s000", 0)


def kaggle_rossmann():
    matrix = counts(11, 6)
    matrix[1, 2:4] = np.nan
    text = '"Store","DayOfWeek","Date","Sales","Customers","Open","Promo","StateHoliday"\n'
    for day in reversed(range(6)):
        for store in np.flatnonzero(~np.isnan(matrix[:, day])):
            text += f'{store + 1},{day + 2},2013-01-0{day + 1},{matrix[store, day]:g},55,1,0,"a"\n'
    return Sample("rossmann", {"train.csv": text.encode()}, matrix, "1", "2013-01-01")


def _m5_table(matrix, first, last):
    table = pd.DataFrame({"item_id": ["TOYS_1", "TOYS_1", "FOODS_2"], "dept_id": "X"})
    table["store_id"] = ["CA_1", "TX_1", "CA_1"]
    return table.assign(**{f"d_{d}": matrix[:, d - 1].astype(int) for d in range(first, last + 1)})


def kaggle_m5():
    matrix = counts(3, 10)
    table = _m5_table(matrix, 1, 10)
    table.insert(0, "id", table["item_id"] + "_" + table["store_id"] + "_evaluation")
    files = {"sales_train_evaluation.csv": table.to_csv(index=False).encode()}
    return Sample("m5", files, matrix, "TOYS_1_CA_1", "2011-01-29")


def nixtla_m5():
    matrix = counts(3, 12)
    members = {
        "calendar.csv": "date,wm_yr_wk\n2011-01-29,11101\n",
        "sell_prices.csv": "store_id,item_id,wm_yr_wk,sell_price\nCA_1,TOYS_1,11101,2.5\n",
        "sales_test_evaluation.csv": _m5_table(matrix, 11, 12)[::-1].to_csv(index=False),
        "sales_test_validation.csv": _m5_table(matrix, 9, 10).to_csv(index=False),
        "sales_train_validation.csv": _m5_table(matrix, 1, 8).to_csv(index=False),
        "sales_train_evaluation.csv": _m5_table(matrix, 1, 10).to_csv(index=False),
    }
    return Sample("m5", {"m5.zip": zipped(members)}, matrix, "TOYS_1_CA_1", "2011-01-29")


def _views_with_gaps():
    matrix = counts(3, 9)
    matrix[1, :2] = matrix[2, 4] = np.nan
    return matrix


def kaggle_wiki():
    matrix = _views_with_gaps()
    pages = pd.Index(
        ["A,_B_en.wikipedia.org_all-access_spider", "Москва_ru", "東京_ja"], name="Page"
    )
    days = pd.date_range("2015-07-01", periods=9).strftime("%Y-%m-%d")
    text = pd.DataFrame(matrix, pages, days).to_csv(float_format="%g")
    files = {"train_2.csv.zip": zipped({"train_2.csv": text})}
    return Sample("wiki", files, matrix, pages[0], "2015-07-01")


def _tsf(matrix, frequency, start):
    text = "# Pages 1\u20132\r\n@relation X\r\n@attribute series_name string\r\n"
    text += f"@attribute start_timestamp date\r\n@frequency {frequency}\r\n@data\r\n"
    for number, row in enumerate(matrix, 1):
        values = ",".join(f"{x:g}" for x in row).replace("nan", "?")
        text += f"T{number}:{start} 00-00-00:{values}\r\n"
    return text.encode("cp1252")


def monash_wiki():
    matrix = _views_with_gaps()
    archive = zipped({"web_traffic.tsf": _tsf(matrix, "daily", "2015-07-01")})
    return Sample("wiki", {"web_traffic.zip": archive}, matrix, "T1", "2015-07-01")


def monash_m1():
    matrix = counts(2, 12)
    archive = zipped({"m1_yearly_dataset.tsf": _tsf(matrix, "yearly", "1972-01-01")})
    return Sample("m1-yearly", {"m1_yearly_dataset.zip": archive}, matrix, "T1", "1972-01-01")


def radflow():
    import h5py

    matrix, buffer = _views_with_gaps(), io.BytesIO()
    with h5py.File(buffer, "w") as archive:
        archive["views"] = np.nan_to_num(matrix, nan=-1).astype(np.int32)
    return Sample("wiki-radflow", {"wiki.hdf5": buffer.getvalue()}, matrix, "s000", "2015-07-01")


def new_york_times():
    """Adams has a downward correction, and York has its first case on the window's third day."""
    days = pd.date_range("2020-09-28", "2021-03-02")
    new = counts(2, len(days))
    new[0, 10], new[1, :5] = -4, 0
    header = "date,county,state,fips,cases,deaths\n"
    years = {2020: header, 2021: header}
    for day, (adams, york) in zip(days, new.cumsum(axis=1).T, strict=True):
        rows = ["Adams,Ohio,39001,7", f"Adams,Pennsylvania,42001,{adams:g}"]
        rows += ["Unknown,Pennsylvania,,3"] + [f"York,Pennsylvania,42133,{york:g}"] * bool(york)
        years[day.year] += "".join(f"{day:%Y-%m-%d},{row},0\n" for row in rows)
    files = {f"us-counties-{year}.csv": text.encode() for year, text in years.items()}
    files["countypop.csv"] = (
        b'FIPS,abbr,full,pop_est_2015\n39001,OH,Adams County,"9,000"\n'
        b'42133,PA,York County,800\n42001,PA,Adams County,"1,200"\n'
    )
    return Sample("covid-pa", files, new[:, 3:-2].clip(0), "Adams", "2020-10-01")


def informer_ett():
    matrix, names = counts(14, 5) / 8, ["HUFL", "HULL", "MUFL", "MULL", "LUFL", "LULL", "OT"]
    hours = pd.date_range("2016-07-01", periods=5, freq="h", name="date")
    files = {
        f"ETTh{number}.csv": pd.DataFrame(own.T, hours, names).to_csv().encode()
        for number, own in enumerate(np.split(matrix, 2), 1)
    }
    return Sample("ett", files, matrix, "etth1_HUFL", "2016-07-01")


def darts_tourism():
    matrix, names = counts(96, 6), ["Total", "Hol", "VFR", *(f"part {n}" for n in range(93))]
    text = pd.DataFrame(matrix.T, columns=names).to_csv(index=False)
    files = {"australian_tourism.csv": text.encode()}
    return Sample("australian-tourism", files, matrix[:89], "Total", "1998-01-01")


SAMPLES = [
    informer_ett,
    darts_tourism,
    uci_electricity,
    deepglo_electricity,
    lstnet_electricity,
    pems_sf,
    transposed_traffic,
    lstnet_traffic,
    stgcn,
    stemgnn_pems,
    ucr_ecg,
    stemgnn_ecg,
    kaggle_rossmann,
    kaggle_m5,
    nixtla_m5,
    kaggle_wiki,
    monash_wiki,
    monash_m1,
    radflow,
    new_york_times,
]
