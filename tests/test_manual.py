"""The manual's examples run, and give the numbers that they show."""

import doctest
import re
import shlex
from pathlib import Path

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


def test_every_public_name_is_documented():
    for module in (bg, bg.analytic, bg.measured, bg.plot):
        for name in module.__all__:
            assert re.search(rf"`(bg\.)?{name}\b", TEXTS["python.md"] + TEXTS["conventions.md"]), name


@pytest.mark.parametrize("page", PAGES, ids=list(TEXTS))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", TEXTS[page.name]):
        assert (page.parent / target).exists(), target
