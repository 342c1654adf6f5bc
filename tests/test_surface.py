"""Every public name explains itself: with types, with its parameters, and with an example that runs."""

import dataclasses
import doctest
import inspect
import re
from importlib.metadata import version

import pytest

import snowbound as sb
from snowbound.runner.keywords import KEYWORDS

DOCUMENTED = [name for name in sb.__all__ if name != "Policy"]  # a union of types has no docstring


@pytest.mark.parametrize("name", DOCUMENTED)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    for test in doctest.DocTestFinder().find(getattr(sb, name), name, globs={"sb": sb}):
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)
    assert runner.tries


def annotations(subject):
    """(where, annotation) for a function, or for a class's fields, methods and properties."""
    if inspect.isclass(subject):
        for base in subject.__mro__:
            if base.__module__.startswith("snowbound"):
                yield from ((k, v) for k, v in inspect.get_annotations(base).items() if k[0] != "_")
        for name, member in inspect.getmembers(subject):
            function = getattr(member, "fget", None) or getattr(member, "func", member)
            if (name[0] != "_" or name == "__init__") and inspect.isroutine(function):
                yield from ((f"{name}.{where}", each) for where, each in annotations(function))
    elif (getattr(subject, "__module__", None) or "").startswith("snowbound"):
        yield from inspect.get_annotations(subject).items()


@pytest.mark.parametrize("name", DOCUMENTED)
def test_nothing_is_any(name):
    found = annotations(getattr(sb, name))
    assert not [where for where, each in found if re.fullmatch(r"(typing\.)?Any( \| None)?", str(each))]


@pytest.mark.parametrize(("kind", "keywords"), KEYWORDS.items())
def test_an_editor_sees_every_option(kind, keywords):
    assert set(keywords.__annotations__) == {field.name for field in dataclasses.fields(kind)}


@pytest.mark.parametrize("function", [sb.solve, sb.compare, sb.formulate, sb.export, sb.adaptivity_gap])
def test_help_shows_every_option(function):
    for field in dataclasses.fields(sb.Options):
        assert field.name in inspect.signature(function).parameters
        assert f"\n{field.name}\n" in function.__doc__
        assert f"\n{field.name}\n" in inspect.getdoc(sb.Options)


def test_help_shows_the_options_of_load():
    assert "p_open" in inspect.signature(sb.load).parameters
    assert "\np_open\n" in sb.load.__doc__


def test_version():
    assert sb.__version__ == version("snowbound")
    assert not hasattr(sb, "version")
