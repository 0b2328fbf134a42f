"""Rows that are made from known curves are divided into those curves again."""

import numpy as np

from beleggia.measured import Loop

WARMING = np.linspace(2, 300, 400)


def test_temperature_runs_and_loops_are_told_apart():
    """Three runs at one field and a fourth at another are followed by loops at 5 K and at 50 K."""
    sweep = 1e6 * np.cos(np.linspace(0, 2 * np.pi, 300))
    H = np.concatenate([np.full(1200, 8e3), np.full(400, 8e4), sweep, sweep])
    T = np.concatenate([WARMING, WARMING[::-1], WARMING, WARMING, np.full(300, 5), np.full(300, 50)])
    noise = np.random.default_rng(0).normal(0, 0.01, len(T))
    loop = Loop.from_arrays(H, H, "A/m", "A/m", temperature=T + noise)
    assert [curve.swept for curve in loop.curves] == ["temperature"] * 4 + ["field"] * 2
    # Noise decides to which of two runs a turning point goes.
    np.testing.assert_allclose([len(curve.rows) for curve in loop.curves], [400] * 4 + [300] * 2, atol=1)


def test_three_frequencies_at_each_temperature_are_three_curves():
    T = np.repeat(WARMING, 3)
    frequency = np.tile([10, 100, 1000], 400)
    loop = Loop.from_arrays(np.ones(1200), frequency + 0j, "Oe", "emu", temperature=T, frequency=frequency)
    assert loop.curve.tolist() == [1, 2, 3] * 400
