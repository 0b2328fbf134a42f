"""The manual's and the docstrings' examples run and give the numbers that they show, and the pages' links hold."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support.slow_cases import slow_except

import beleggia as bg
from beleggia.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}


PAGES_WITH_PYTHON = [name for name, text in TEXTS.items() if ">>>" in text]
# Each is a pair of the arguments and of the output that the page shows.
COMMAND_EXAMPLES = re.findall(r"(?s)```console\n\$ beleggia (.*?)\n(.*?)```", TEXTS["command-line.md"])


def run_examples(text, name, namespace):
    """Run the `>>>` lines of a text, and return how many were attempted and how many failed."""
    examples = doctest.DocTestParser().get_doctest(text, namespace, name, name, 0)
    return doctest.DocTestRunner().run(examples)


@pytest.mark.parametrize("name", PAGES_WITH_PYTHON)
def test_python_examples(name):
    result = run_examples(TEXTS[name], name, namespace={})
    assert result.attempted
    assert not result.failed


def slow_if_it_draws(command, shown):
    draws = re.search(r"\.(png|pdf|svg)\b", command)
    return pytest.param(command, shown, id=command, marks=[pytest.mark.slow] if draws else [])


@pytest.mark.parametrize(("command", "shown"), [slow_if_it_draws(*example) for example in COMMAND_EXAMPLES])
def test_command_examples(command, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)) == 0
    printed = capsys.readouterr().out
    assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (bg, bg.analytic, bg.measured, bg.plot)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


# Drawing is slow, so one example stands for all the plots in the default run.
NOT_PLOTS = [name for name in PUBLIC if not name.startswith("beleggia.plot.")]


@pytest.mark.parametrize("name", slow_except(PUBLIC, *NOT_PLOTS, "beleggia.plot.section"))
def test_every_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    """The examples of a class's public methods run too."""
    monkeypatch.chdir(tmp_path)
    public = PUBLIC[name]
    methods = [method for key, method in inspect.getmembers(public, inspect.isroutine) if not key.startswith("_")]
    assert ">>>" in public.__doc__
    for documented in (public, *methods):
        if documented.__doc__:
            assert not run_examples(documented.__doc__, name, {"bg": bg, "np": np}).failed


def test_every_parameter_of_a_public_function_is_described():
    """A description starts with a line such as "a, b, c : float" or "**options : dict"."""
    functions = {name: public for name, public in PUBLIC.items() if inspect.isfunction(public)}
    for name, function in functions.items():
        for parameter in inspect.signature(function).parameters:
            assert re.search(rf"(?m)^ +(\w+, |\*\*)*{parameter}(, \w+)* : ", function.__doc__), (name, parameter)


def test_the_reference_page_lists_every_public_name_or_its_module():
    for name in PUBLIC:
        module = name.rpartition(".")[0]
        assert re.search(rf":: {re.escape(name)}\b|automodule:: {module}\n", TEXTS["python.md"]), name


def test_results_show_as_tables_in_a_notebook():
    ball = bg.sphere(1)
    grid = bg.Grid(2)
    results_by_expected_text = {
        "0.182817978": bg.magnetometric(bg.box(1, 2, 3)),
        "&lt;Ellipsoid": bg.tensor_field(ball, grid),
        "&lt;Magnets": bg.Magnets(ball, (0, 0, 1)).field(grid),
        "(0, 0, 6.283": bg.induced(ball, 3, (0, 0, 1)),
    }
    for expected_text, result in results_by_expected_text.items():
        html = result._repr_html_()
        assert "<table>" in html
        assert expected_text in html


@pytest.mark.parametrize("page", PAGES, ids=list(TEXTS))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", TEXTS[page.name]):
        assert (page.parent / target).exists(), target


def test_the_contributors_guide_names_what_exists():
    """Every path in it exists, and wherever it says "`name` in `file`", that file holds the name."""
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:beleggia|kernels|tests|docs)/[\w/.]*)`", text)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []
    for name, path in re.findall(r"`(?:\w+\.)?(\w+)` in `([\w/]+\.\w+)`", text):
        assert re.search(rf"\b{name}\b", (ROOT / path).read_text(encoding="utf-8")), (name, path)
