"""From a publisher's tables to rows of `unique_id`, `ds` and `y`.

Each function has its panel's name, and takes the tables by their files' names, without
suffixes. What all panels share, such as the grid of dates and the sample, is in `selection`.
"""

from collections.abc import Mapping

import pandas as pd

Tables = Mapping[str, pd.DataFrame]

_GAS_SECTORS = ("Commercial", "Electric Power", "Industrial", "Residential")
_CAMPERS = ["TentCampers", "RVCampers", "Backcountry"]
_WEATHER = ["avg_temp", "avg_dewpt", "avg_humidity", "avg_hg", "avg_wind"]
_FILM_WEEKS = 12


def world_gdp(tables: Tables) -> pd.DataFrame:
    table = tables["pwt10"]
    return _long(table["isocode"], pd.to_datetime(table["year"], format="%Y"), table["rgdpna"])


def us_accounts(tables: Tables) -> pd.DataFrame:
    """The source dates a quarter by its last month."""
    table = tables["fred_qd"]
    return _stacked(table.set_axis(pd.to_datetime(table.index) - pd.DateOffset(months=2)))


def aus_retail(tables: Tables) -> pd.DataFrame:
    table = tables["aus_retail"]
    return _long(table["Series ID"], _days(table["Month"]), table["Turnover"])


def us_gas(tables: Tables) -> pd.DataFrame:
    table = tables["usgas"]
    sectors = table["process"].isin([f"{sector} Consumption" for sector in _GAS_SECTORS])
    table = table[sectors & (table["state"] != "U.S.")]
    return _long(_ids(table, "state", "process"), _days(table["date"]), table["y"])


def flu_admissions(tables: Tables) -> pd.DataFrame:
    (table,) = tables.values()
    table = table[table["location_name"] != "US"]
    return _long(table["location_name"], table["date"], table["value"])


def park_campers(tables: Tables) -> pd.DataFrame:
    """An off season: in the 2010s, two months were mostly empty and two were hardly ever."""
    (table,) = tables.values()
    table = table.melt(["UnitCode", "Year", "Month"], _CAMPERS, "kind")
    months = pd.to_datetime(table[["Year", "Month"]].assign(Day=1))
    rows = _long(_ids(table, "UnitCode", "kind"), months, table["value"])
    empty = rows["y"].eq(0) & table["Year"].between(2010, 2019)
    years = empty.groupby([rows["unique_id"], table["Month"]]).sum().unstack()
    seasonal = years.index[(years.ge(7).sum(axis=1) >= 2) & (years.le(2).sum(axis=1) >= 2)]
    return rows[rows["unique_id"].isin(seasonal)]


def online_retail(tables: Tables) -> pd.DataFrame:
    """Paid sales of products, whose codes have five digits. Zeros follow the first sale."""
    table = tables["onlineretail"]
    paid = (table["Quantity"] > 0) & (table["UnitPrice"] > 0)
    table = table[paid & table["StockCode"].str.match(r"\d{5}")]
    days = _seconds(table["InvoiceDate"]).dt.floor("D")
    units = table["Quantity"].groupby([days, table["StockCode"]]).sum().unstack().asfreq("D")
    return _stacked(units.fillna(0).where(units.ffill().notna()))


def box_office(tables: Tables) -> pd.DataFrame:
    """A run is a title and its opening day. Of a week listed twice, the first row is the newer."""
    table = tables["box"].dropna(subset=["Movie", "Week", "Gross"])
    table = table[table["Week"].between(1, _FILM_WEEKS) & table["Movie"].map(str.isascii)]
    opened = _days(table["Date"] - 7 * (table["Week"] - 1))
    runs = table["Movie"] + "/" + opened.dt.strftime("%Y-%m-%d")
    rows = _long(runs, _days(table["Date"]), table["Gross"])
    whole = table["Week"].groupby(runs).transform("nunique") == _FILM_WEEKS
    rows = rows[whole & opened.between("2015-01-01", "2019-11-30")]
    return rows.drop_duplicates(["unique_id", "ds"])


def us_grid(tables: Tables) -> pd.DataFrame:
    fuels = tables["US_source"].assign(kind="generation", part=lambda table: table["source"])
    demand = tables["Cal_elec"].assign(kind="demand", part=lambda table: table["operator"])
    table = pd.concat([fuels, demand], ignore_index=True)
    table = table[table["part"] != "Total"]
    return _long(_ids(table, "kind", "part"), _seconds(table["date_time"]), table["series"])


def water_demand(tables: Tables) -> pd.DataFrame:
    table = tables["InflowData"].rename(columns=lambda name: name.removesuffix(" (L/s)"))
    hours = pd.to_datetime(table.iloc[:, 0], format="%d/%m/%Y %H:%M")
    return _stacked(table.iloc[:, 1:].set_axis(hours))


def house_climate(tables: Tables) -> pd.DataFrame:
    readings = _dated(tables["minute_energy_appliance"], "date").filter(regex=r"^(T|RH_)\d$")
    return _stacked(readings.resample("h").mean().round(3))


def eu_fuel_prices(tables: Tables) -> pd.DataFrame:
    table = tables["wob_full"]
    weeks, prices = _seconds(table["Prices in force on"]), table["Weekly price with taxes"]
    return _long(_ids(table, "Country EU Code", "Product Name"), weeks, prices)


def stock_prices(tables: Tables) -> pd.DataFrame:
    return _stacked(tables["SP500"])


def chicago_rail(tables: Tables) -> pd.DataFrame:
    """The source holds thousands of persons, lagged by two weeks."""
    table = tables["Chicago"]
    stations = table.loc[:, "Austin":"California"]
    return _stacked((stations * 1000).round().set_axis(_days(table["date"] - 14)))


def cloud_metrics(tables: Tables) -> pd.DataFrame:
    return pd.concat(
        _long(name, pd.to_datetime(table["timestamp"]).dt.floor("5min"), table["value"])
        for name, table in tables.items()
    )


def tweets(tables: Tables) -> pd.DataFrame:
    """Only hours with all twelve counts."""
    hours = {
        name.rpartition("_")[2]: _dated(table, "timestamp")["value"].resample("h")
        for name, table in tables.items()
    }
    return _stacked(pd.DataFrame({name: own.sum(min_count=12) for name, own in hours.items()}))


def pedestrians(tables: Tables) -> pd.DataFrame:
    table = tables["pedestrian"]
    hours = _days(table["Date"]) + pd.to_timedelta(table["Time"].astype(float), unit="h")
    return _long(table["Sensor"], hours, table["Count"])


def valencia_air(tables: Tables) -> pd.DataFrame:
    hours = _dated(tables["air_quality_valencia"], "datetime").drop(columns=["veloc.", "direc."])
    return _stacked(hours.resample("D").mean().round(3))


def nhs_emergency(tables: Tables) -> pd.DataFrame:
    table = tables["ae_attendances"]
    return _long(_ids(table, "org_code", "type"), _days(table["period"]), table["attendances"])


def river_flow(tables: Tables) -> pd.DataFrame:
    return pd.concat(
        _long(name, _seconds(table["Date"]), table["Qls"]) for name, table in tables.items()
    )


def raf_parts(tables: Tables) -> pd.DataFrame:
    (table,) = tables.values()
    table = table.set_index(table["Item Ref no"].astype(str))
    demand = table.filter(regex=r"^[A-Z]{3}\d\d$").T
    return _stacked(demand.set_axis(pd.to_datetime(demand.index, format="%b%y")))


def city_weather(tables: Tables) -> pd.DataFrame:
    table = tables["Weather"].melt(["city", "date"], _WEATHER, "measure")
    return _long(_ids(table, "city", "measure"), table["date"], table["value"])


def _long(ids: pd.Series | str, times: pd.Series, values: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"unique_id": ids, "ds": pd.to_datetime(times), "y": values.astype(float)})


def _ids(table: pd.DataFrame, first: str, second: str) -> pd.Series:
    return table[first] + "/" + table[second]


def _stacked(wide: pd.DataFrame) -> pd.DataFrame:
    """From a column for each series, with the times as the index."""
    rows = wide.set_axis(pd.to_datetime(wide.index)).rename_axis(index="ds", columns=None)
    rows = rows.melt(var_name="unique_id", ignore_index=False).reset_index()
    return _long(rows["unique_id"], rows["ds"], rows["value"])


def _dated(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.drop(columns=column).set_axis(pd.to_datetime(table[column]))


def _days(numbers: pd.Series) -> pd.Series:
    return pd.to_datetime(numbers.astype(float), unit="D")


def _seconds(numbers: pd.Series) -> pd.Series:
    return pd.to_datetime(numbers.astype(float), unit="s")
