"""Errors and warnings carry the options that they name, and each front end spells them."""

import ast
import pickle
from pathlib import Path

import pytest

import cohortcast as cc
from cohortcast._runtime.messages import Message, Option, as_flag, as_keyword, message_of
from cohortcast.cli.console import plain_warnings


@pytest.mark.parametrize(
    ("option", "flag", "keyword"),
    [
        (Option("date_format"), "--date-format", "date_format=..."),
        (Option("every", "day"), "--every day", "every='day'"),
        (Option("table", "2"), "--table 2", "table=2"),
        (Option("time", "day,hour"), "--time 'day,hour'", "time='day,hour'"),
        (Option("keep_totals", "True"), "--keep-totals", "keep_totals=True"),
        (Option("day_first", "False"), "--month-first", "day_first=False"),
    ],
)
def test_spellings(option, flag, keyword):
    assert (as_flag(option), as_keyword(option)) == (flag, keyword)


def test_options_outlast_wrapping_and_pickling_and_the_users_text_is_not_parsed():
    inner = cc.InputError(Message("{!r} is odd. Give {time:{}}", "{id} --id", "{x}"))
    outer = pickle.loads(pickle.dumps(cc.InputError("In {a}: " + message_of(inner) + ".")))
    assert message_of(outer).spelled(as_keyword) == "In {a}: '{id} --id' is odd. Give time='{x}'."
    assert outer.__notes__ == ["(In Python: time='{x}')"]


def test_python_is_told_the_keyword_and_a_command_only_the_flag(tmp_path, capsys):
    path = tmp_path / "gap.csv"
    path.write_text("date,y\n2024-01-01,1\n2024-01-02,2\n2024-01-04,3\n2024-01-05,3\n")
    with pytest.warns(cc.DataWarning, match=r"\(In Python: missing='last'\)$"):
        cc.read_panel(path)
    with plain_warnings():
        cc.read_panel(path)
    shown = capsys.readouterr().err
    assert "--missing last" in shown
    assert "Python" not in shown


def test_every_template_is_a_literal():
    """Braces in a user's text would be read as fields."""
    templates = [
        node.args[0]
        for file in Path(cc.__file__).parent.rglob("*.py")
        if "Message(" in (source := file.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Message"
    ]
    assert templates
    assert [ast.unparse(own) for own in templates if not isinstance(own, ast.Constant)] == []
