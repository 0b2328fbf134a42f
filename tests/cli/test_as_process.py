"""As a process, the command starts quickly and stops cleanly on Ctrl-C."""

import csv
import os
import signal
import subprocess
import sys

import pytest


def interrupted(line, folder, wait_for_output):
    """Start a command, and send Ctrl-C once `wait_for_output` has read some output.

    Return what that read, followed by the remaining standard output.
    """
    with subprocess.Popen(
        [sys.executable, "-m", "beleggia", *line.split()],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        # Tests that run in the background ignore Ctrl-C, and the command would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        first_output = wait_for_output(process)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert b"Traceback" not in err
    return first_output + out


def start_of_progress_bar(process):
    return process.stderr.read(8)


def titles_and_first_row(process):
    return process.stdout.readline() + process.stdout.readline()


@pytest.mark.slow
def test_ctrl_c_stops_a_long_field_and_leaves_no_file(tmp_path):
    output = interrupted("field prism:20000,1,1 --grid 200 --method direct -o a.npz", tmp_path, start_of_progress_bar)
    assert b"field:" in output
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_an_interrupted_batch_keeps_its_rows(tmp_path, jobs):
    slow_bodies = "prism:9000,1,1 " * 20
    line = f"factors box:1,2,3 {slow_bodies} --tol 1e-11 --csv --jobs {jobs}"
    output = interrupted(line, tmp_path, titles_and_first_row)
    first_row = next(csv.DictReader(output.decode().splitlines()))
    assert first_row["volume"] == "6.0"


def test_help_loads_no_heavy_library():
    """Python lists each module that it imports on standard error."""
    command = [sys.executable, "-X", "importtime", "-m", "beleggia", "--help"]
    process = subprocess.run(command, capture_output=True, text=True)
    assert "factors" in process.stdout
    assert "numpy" not in process.stderr
