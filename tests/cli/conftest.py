import shlex
from typing import NamedTuple

import pytest

from beleggia.cli import main


class Outcome(NamedTuple):
    """A command ended with this exit status, and wrote these texts to standard output and standard error."""

    status: int
    out: str
    err: str

    def fact(self, name):
        """Give the text that the report has beside a name."""
        line = next(line for line in self.out.splitlines() if line.startswith(name + "  "))
        return line.removeprefix(name).strip()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Give a function that runs a command line in this process, in the test's temporary folder."""
    monkeypatch.chdir(tmp_path)

    def outcome_of(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return outcome_of
