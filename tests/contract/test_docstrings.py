"""The API reference is built from these docstrings, and `cohortcast models NAME` prints them."""

import doctest
import inspect
import re

import pytest

from cohortcast import cluster, forecast

each_class = pytest.mark.parametrize(
    "kind",
    [getattr(package, name) for package in (cluster, forecast) for name in package.__all__],
    ids=lambda kind: kind.__name__,
)


@each_class
def test_every_parameter_is_explained(kind):
    section = inspect.getdoc(kind).partition("Parameters\n---")[2].partition("\nAttributes\n")[0]
    headings = re.findall(r"^(\w[\w, ]*) :", section, re.MULTILINE)
    explained = {name for heading in headings for name in heading.split(", ")}
    assert explained == set(inspect.signature(kind).parameters)


@each_class
def test_the_example_runs(kind):
    names = dict(vars(inspect.getmodule(kind)))
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(kind), names, kind.__name__, None, 0
    )
    assert example.examples
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0
