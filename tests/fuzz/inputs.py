"""Sound files of each kind, and the changes that damage them."""

import json
import re
import zipfile
from functools import cache
from pathlib import Path

import pandas as pd
from safetensors.numpy import load, save

from cohortcast.panel.io import archive

DAYS = pd.date_range("2024-03-25", periods=14)
WORDS = [
    *(
        "",
        " ",
        "\n",
        "\n\n",
        "\r",
        '"',
        "'",
        ",",
        ";",
        "\t",
        "|",
        ":",
        "#",
        "\0",
        "\ufeff",
        "/",
        "{}",
    ),
    *(
        "NA",
        "-",
        "?",
        "Total",
        "ds",
        "y",
        "unique_id",
        "id",
        "Year",
        "Month",
        "Day",
        "Hour",
        "Week",
    ),
    *("Order No", "Status Code", "sep=;", "é", "²", "٣", "１２", "ſ", "\x85", "x" * 300, "@data"),
]
NUMBERS = [
    *(
        "0",
        "-1",
        "007",
        "1.5",
        "1,5",
        "1.234",
        "1,234.5",
        "1 234",
        "(12)",
        "12-",
        "$5",
        "5%",
        "1e5",
    ),
    *("1e308", "-1e308", "1e999", "1e-320", "inf", "nan", "-999", "99.9", "825 p", "<1", "0x1f"),
    *("9" * 18, "9" * 19, "-" + "9" * 18, "9" * 400, "9" * 5000, "4294967296", "24", "53", "366"),
]
TIMES = [
    *("2024-02-30", "0001-01-01", "9999-12-31", "1677-09-21", "2262-04-12", "1970-01-01", "2024"),
    *(
        "2024Q5",
        "2024-W53",
        "9999-W52",
        "Jan",
        "Mar 24",
        "Q1",
        "24:00",
        "25:61",
        "08h00",
        "2019/20",
    ),
    *("T00:00:00", "20240315", "1711324800", "45376.5", "01/02/03", "d_1", "Z", "+23:59", "-01:00"),
    *("2024-03-31 02:30", "2024-10-27T02:00+01:00", "2024-01-01 00:00:00.000001", "2024 (p)"),
]
JSON_VALUES = [
    *(None, True, 0, -1, 1.5, 10**30, float("inf"), float("nan"), "", "\ud800", "2024", "NaN"),
    *(
        [],
        {},
        [[]],
        [None],
        [1, "a"],
        [[1], 2],
        {"": 1},
        {"a": {"b": []}},
        [{"a": 1}],
        "9999-12-31",
    ),
]
OPTIONS = {
    "every": ["hour", "day", "week", "month", "year"],
    "missing": ["zero", "seasonal"],
    "duplicates": ["sum", "last"],
    "layout": ["long", "wide", "rows"],
    "timezone": ["Europe/Paris"],
    "day_first": [True, False],
    "decimal": [".", ","],
    "date_format": ["%Y-%m-%d", "%d/%m/%Y %H:%M%z"],
    **{role: ["column 1", "column 2", "column 3"] for role in ("id", "time", "value")},
    **{role: ["column 1", "column 4"] for role in ("known", "static")},
}
PATTERNS = [
    *("%F", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%Y%m%d", "%Y%m%d%H", "%b %Y", "%Y-%m", "%Y"),
    *("%G-W%V", "%FT%T%z", "%F %I:%M %p", "%Y,%m,%d", "%F,%H:%M", "%Y,%j", "%Y,%B", "%F,%H", "%s"),
]


def _text(*parts):
    return "\n".join(row for part in parts for row in ([part] if isinstance(part, str) else part))


def _long(template):
    return [template.format(id=name, day=day, n=day.day) for name in "ab" for day in DAYS]


TABLES = [
    _text("unique_id,ds,y,price", _long("{id},{day:%F},{n},1.5")),
    _text("Title", "", "Shop;Day Name;Date;Sales", _long("{id};{day:%a};{day:%d.%m.%Y};{n},5")),
    _text("Date,a,b,Total", ",kg,kg,", [f"{day:%F},{day.day},2,{day.day + 2}" for day in DAYS]),
    _text(
        "Page\t2021\t2022\t2023", "Tea", "a\t1\t2\t3", "b\t4\t\t6", "Rice", "a\t7\t8\t9", "Source"
    ),
    _text(
        "Year,Q1,Q2,Q3,Q4", "2022,1,2,3,4", "2023,5,6,7,", "", "Date,x", "2024-01,1", "2024-02,2"
    ),
    _text(
        "When,Bon,Item", [f"2024-03-{1 + n // 4:02} 09:{n * n % 60:02},{n},x" for n in range(16)]
    ),
    _text(",A,A,B", "Date,Low,High,Low", [f"{day:%F},1,{day.day},3" for day in DAYS[:5]]),
    _text('"x" "y"', '"1" 4 5', '"2" 6 7', '"3" 8 9'),
    _text("Date,00:00,06:00,12:00,18:00", [f"{day:%F},1,2,3,{day.day}" for day in DAYS[:4]]),
    _text("item,t,n", "a,1,4", "a,2,5", "a,4,6", "b,1,7"),
]
RECORDS = [{"id": name, "date": f"{day:%F}", "y": day.day} for name in "ab" for day in DAYS[:4]]
DOCUMENTS = [
    RECORDS,
    {"data": {"unit": "kg", "rows": RECORDS}},
    [
        {"start": "2024-01-01", "freq": "D", "item_id": name, "target": [1, "NaN", 3]}
        for name in "ab"
    ],
    {"start": "2024-01", "target": [1, 2, 3], "feat": [[1, 2, 3]]},
    [{"id": "a", "ds": ["2024-01-01", "2024-01-02"], "y": [1, 2]}],
    *(
        json.loads(
            pd.DataFrame({"a": range(4), "b": 2.5}, DAYS[:4].astype(str)).to_json(orient=kind)
        )
        for kind in ("split", "index", "columns", "values")
    ),
    pd.DataFrame(RECORDS).to_dict("list"),
]
TSF = _text(
    "# Made up\n@relation r\n@attribute series_name string\n@attribute start_timestamp date",
    "@frequency {}\n@horizon 2\n@data",
    "T1:2019-01-01 00-00-00:1,?,3.5,4\nT2:2019-04-01 00-00-00:5,6,7",
)


def damaged(rng, text, words):
    """A few changes to cells, lines or bytes."""
    for _ in range(rng.choice([1, 1, 1, 2, 2, 4])):
        # Whole cells, or the runs of digits and letters in them.
        pieces = re.split(rng.choice([r"([,;\t\n])", r"(\W)", r"(\n)"]), text)
        at, other, word = rng.randrange(len(pieces)), rng.randrange(len(pieces)), rng.choice(words)
        match rng.randrange(7):
            case 0 | 1:
                pieces[at] = word
            case 2:
                pieces[at] += word
            case 3:
                pieces = [word if piece == pieces[at] else piece for piece in pieces]
            case 4:
                pieces[at:at] = pieces[other : other + 6]
            case 5:
                del pieces[at : at + rng.choice([1, 2, len(pieces)])]
            case 6:
                pieces[at], pieces[other] = pieces[other], pieces[at]
        text = "".join(pieces)[:50_000]
    content = text.encode(rng.choice(["utf-8"] * 18 + ["utf-16", "cp1252"]), "replace")
    return flipped(rng, content) if rng.random() < 0.1 else content


def flipped(rng, content):
    at = rng.randrange(len(content) + 1)
    return content[:at] + rng.randbytes(rng.choice([0, 1, 1, 4])) + content[at + 1 :]


def changed_tree(rng, node, values):
    """A JSON value with one part replaced, renamed or removed."""
    if not isinstance(node, list | dict) or not node or rng.random() < 0.1:
        return rng.choice(values)
    node = node.copy()
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if (draw := rng.random()) < 0.1:
        item = node.pop(key)
        if isinstance(node, dict) and draw < 0.05:
            node[rng.choice(["", "target", "start", "data", "index", "columns", "1", "\0"])] = item
    else:
        node[key] = changed_tree(rng, node[key], values)
    return node


def options(rng):
    return {
        name: rng.choice(OPTIONS[name])
        for name in rng.sample([*OPTIONS], rng.choice([0, 0, 0, 1, 1, 2]))
    }


def delimited(rng):
    return damaged(rng, rng.choice(TABLES), WORDS * 2 + NUMBERS + TIMES)


def dates(rng):
    first = rng.choice(["2024-03-29", "2023-10-28", "1999-12-31", "1700-01-01", "2190-01-01"])
    frequency = rng.choice(["min", "h", "D", "B", "W", "MS", "ME", "QS", "YS"])
    times = pd.date_range(first, periods=rng.choice([1, 2, 3, 8, 30]), freq=frequency, tz="CET")
    pattern = rng.choice(PATTERNS)
    names = {"%m": "Month", "%B": "Month", "%d": "Day", "%j": "doy", "%Y": "Year", "%H": "Hour"}
    header = ",".join(names.get(part, "Date") for part in pattern.split(","))
    rows = [f"{time.to_pydatetime():{pattern}},{n % 7}" for n, time in enumerate(times)]
    return damaged(rng, _text(f"{header},n", rows), TIMES * 3 + NUMBERS + WORDS)


def numbers(rng):
    mark, usual = rng.choice(",;\t"), rng.sample(NUMBERS, rng.randrange(3))
    rows = [f'{day:%F}{mark}"{rng.choice([*usual, 5, 6])}"{mark}{day.day}' for day in DAYS]
    return damaged(rng, _text(mark.join(["Date", "a", "b"]), rows), NUMBERS * 3 + WORDS)


def documents(rng):
    document = rng.choice(DOCUMENTS)
    for _ in range(rng.randrange(4)):
        document = changed_tree(rng, document, JSON_VALUES + TIMES[:8])
    as_lines = isinstance(document, list) and rng.random() < 0.3
    text = _text(map(json.dumps, document)) if as_lines else json.dumps(document)
    return damaged(rng, text, WORDS + NUMBERS + TIMES) if rng.random() < 0.3 else text.encode()


def tsf(rng):
    frequency = rng.choice(["yearly", "monthly", "weekly", "daily", "hourly", "4_seconds"])
    return damaged(rng, TSF.format(frequency), WORDS + NUMBERS + TIMES)


@cache
def _saved_models():
    files = sorted((Path(__file__).parents[1] / "contract" / "fixtures").glob("models-*.zip"))
    releases = map(zipfile.ZipFile, files)
    return [
        own.read(name) for own in releases for name in own.namelist() if name.endswith(".model")
    ]


def models(rng):
    """Most have a right checksum, or nothing after that check would run."""
    content = rng.choice(_saved_models())
    if rng.random() < 0.2:
        return flipped(rng, content[:2_000]) + content[2_000 : rng.choice([None, -1, 2_000])]
    header = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")])["__metadata__"]
    nodes = [{"array": "0"}, {"text": [[], 1]}, {"dict": [[[], 1]]}, {"tuple": 1}]
    tree = json.dumps(changed_tree(rng, json.loads(header["model"]), JSON_VALUES + nodes))
    tree = "[" * 5_000 + tree + "]" * 5_000 if rng.random() < 0.01 else tree
    arrays = load(content)
    return save(arrays, header | {"model": tree, "sha256": archive._checksum(tree, arrays)})


TARGETS = {
    "delimited": delimited,
    "dates": dates,
    "numbers": numbers,
    "json": documents,
    "tsf": tsf,
    "models": models,
}
