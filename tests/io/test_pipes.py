"""A pipe is read in full or refused, and never cut short."""

import os
from pathlib import Path

import pytest

import beleggia as bg
from beleggia.io.files import PIPE_LIMIT_DIVISOR, read_bytes

pytestmark = pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="pipes have no paths here")


def through_a_pipe(data, most_bytes):
    reader, writer = os.pipe()
    os.write(writer, data)
    os.close(writer)
    try:
        return read_bytes(Path(f"/dev/fd/{reader}"), most_bytes * PIPE_LIMIT_DIVISOR)
    finally:
        os.close(reader)


def test_a_pipe_at_its_limit_is_read():
    assert through_a_pipe(b"12345", most_bytes=5) == b"12345"


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="only Linux is known to report no size for a filled pipe")
def test_a_longer_pipe_is_refused():
    with pytest.raises(bg.InputError, match="at most 4 bytes"):
        through_a_pipe(b"12345", most_bytes=4)
