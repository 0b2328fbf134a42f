"""Every kernel, as the back end really calls it, compiled for real GPUs."""

import re
from functools import cache

import pytest

from beleggia import backends, selftest

pytest.importorskip("cupy")

from support.offline_cuda import compile_for_gpu
from support.stand_in import pretended_gpu

from beleggia.backends.cuda_kernels import SOURCES


@cache
def variants():
    """(kernel, argument types) by name and precision."""
    with pretended_gpu() as card:
        list(selftest.comparisons(backends.select("cuda")))
    return {
        (kernel.name.removeprefix("beleggia_"), "float32" if arrays[-1][0].char in "fF" else "float64"): (
            kernel,
            arrays,
        )
        for kernel, arrays, _ in card.launches
    }


@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("name", SOURCES)
def test_compiles_without_spills_or_warnings(name, precision):
    targets = [(architecture, True) for architecture in (75, 86, 90, 120)] + [(86, False)]
    for architecture, small_indices in targets:
        binary, log = compile_for_gpu(*variants()[name, precision], architecture, small_indices)
        spills = re.findall(r"(\d+) bytes spill", log)
        assert binary and spills and set(spills) == {"0"} and "warning" not in log, log


@pytest.mark.parametrize("name", SOURCES)
def test_float32_kernels_keep_float64_for_positions_only(name):
    ptx = compile_for_gpu(*variants()[name, "float32"], 86, output="ptx")[0].decode()
    wide = set(re.findall(r"\b([a-z0-9]+)[.a-z0-9]*\.f64\b", ptx))
    assert ".f32" in ptx
    if name in ("Amplitude", "Window", "PatchAttraction", "ComponentSpectrum", "Assemble"):
        assert wide == set()
    else:
        # Differences and dot products, as kernels/facet.h explains; no division, root or series.
        assert {"sub", "fma"} & wide and not wide & {"div", "rcp", "sqrt", "rsqrt"}
