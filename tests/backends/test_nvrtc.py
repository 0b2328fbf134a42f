"""Every kernel, as the back end really calls it, compiled for real GPUs."""

import re
from functools import cache

import pytest
from support import host_gpu

from beleggia import backends
from beleggia.cli import selftest

pytest.importorskip("cupy")

from beleggia.backends.cuda.kernels import SOURCES, compiled

pytestmark = pytest.mark.slow


@cache
def sources():
    """Return the source of every kernel that `beleggia check` launches on the emulated GPU."""
    if not host_gpu.install():
        pytest.skip("this needs Linux, g++, and no real GPU")
    with host_gpu.plugged_in() as gpu:
        list(selftest.comparisons(backends.select("cuda")))
        return {launch.source for launch in gpu.launches}


def variants(name):
    """Return a kernel's sources, one for each set of types with which it was called."""
    of_this_kernel = [source for source in sources() if source.name == compiled(name).name]
    assert of_this_kernel
    return of_this_kernel


@pytest.mark.parametrize("name", SOURCES)
def test_compiles_without_spills_or_warnings(name):
    for source in variants(name):
        for architecture, large_arrays in ((75, False), (86, True), (90, False), (120, False)):
            binary, log = source.for_gpu(architecture, large_arrays=large_arrays)
            spills = re.findall(r"(\d+) bytes spill", log)
            assert binary, log
            assert set(spills) == {"0"}, log
            assert "warning" not in log, log


@pytest.mark.parametrize(
    "name",
    [
        "Amplitude",
        "Window",
        "ComponentSpectrum",
        "Assemble",
        "Eigen",
        "FacetField<1>",
        "FacetField<3>",
        "NearSurface<1>",
        "NearSurface<3>",
    ],
)
def test_float32_kernels_keep_float64_for_positions_only(name):
    singles = [source for source in variants(name) if "typedef float S;" in source.text]
    assert singles
    for source in singles:
        ptx, _ = source.for_gpu(86, "ptx")
        in_float64 = set(re.findall(r"\b([a-z0-9]+)[.a-z0-9]*\.f64\b", ptx.decode()))
        if name.startswith(("FacetField", "NearSurface")):
            # Differences and dot products, as kernels/facet.h explains; no division, root or series.
            assert {"sub", "fma"} & in_float64
            assert not in_float64 & {"div", "rcp", "sqrt", "rsqrt"}
        else:
            assert in_float64 == set()
