"""The manual's examples run, and give the numbers that they show."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import beleggia as bg
from beleggia.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if ">>>" in text])
def test_python_examples(name):
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(TEXTS[name], {}, name, name, 0))
    assert result.attempted and not result.failed


@pytest.mark.parametrize(
    ("command", "shown"), re.findall(r"(?s)```console\n\$ beleggia (.*?)\n(.*?)```", TEXTS["command-line.md"])
)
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


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, runner = PUBLIC[name], doctest.DocTestRunner()
    members = [member for key, member in inspect.getmembers(thing, inspect.isroutine) if key[0] != "_"]
    assert ">>>" in thing.__doc__
    for text in filter(None, (own.__doc__ for own in (thing, *members))):
        assert not runner.run(doctest.DocTestParser().get_doctest(text, {"bg": bg, "np": np}, name, name, 0)).failed
    for parameter in inspect.signature(thing).parameters if inspect.isfunction(thing) else ():
        assert re.search(rf"(?m)^ +(\w+, |\*\*)*{parameter}(, \w+)* : ", thing.__doc__), parameter
    assert re.search(rf":: {re.escape(name)}\b|automodule:: {name.rpartition('.')[0]}\n", TEXTS["python.md"])


def test_results_show_as_tables_in_a_notebook():
    magnets, grid = bg.Magnets(bg.sphere(1), (0, 0, 1)), bg.Grid(2)
    results = bg.magnetometric(bg.box(1, 2, 3)), bg.tensor_field(bg.sphere(1), grid), magnets.field(grid)
    shown = [result._repr_html_() for result in (*results, bg.induced(bg.sphere(1), 3, (0, 0, 1)))]
    for text, part in zip(shown, ("0.182817978", "&lt;Ellipsoid", "&lt;Magnets", "(0, 0, 6.283"), strict=True):
        assert "<table>" in text and part in text


@pytest.mark.parametrize("page", PAGES, ids=list(TEXTS))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", TEXTS[page.name]):
        assert (page.parent / target).exists(), target


def test_the_contributors_guide_names_what_exists():
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:beleggia|kernels|tests|docs)/[\w/.]*)`", text)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []
    for name, path in re.findall(r"`(?:\w+\.)?(\w+)` in `([\w/]+\.\w+)`", text):
        assert re.search(rf"\b{name}\b", (ROOT / path).read_text(encoding="utf-8")), (name, path)
