"""The tensor field and the shape amplitude of Beleggia and De Graef's tetrahedron, and the choice of method."""

import copy

import numpy as np
import pytest
import scipy.fft
from support.bodies import lumpy_ellipsoid

import beleggia as bg
from beleggia.tools.threads import thread_count


def field_of_tetrahedron(n, backend, method="fourier"):
    """Return the work of one field on n³ points. The tetrahedron fills the same share of every grid."""
    return lambda: bg.tensor_field(bg.tetrahedron(36 * n / 128), bg.Grid(n), method=method, backend=backend).grid


def test_against_six_bare_ffts(race, backend):
    """The tensor has six components, so six inverse FFTs of the grid's size are the natural unit of time."""
    spectrum = np.random.default_rng(0).normal(size=(256, 256, 129)) + 0j

    def six_ffts():
        for _ in range(6):
            scipy.fft.irfftn(spectrum, (256, 256, 256), workers=thread_count())

    ours, peer = race(field_of_tetrahedron(256, backend), six_ffts)
    race.report("Tetrahedron, 256³: time over six `irfftn`", ours / peer, "≤", 1.5, f"{ours:.2f} s, {peer:.2f} s")


def test_against_magpylib(race, backend):
    """Magpylib needs three fields for the tensor. It is timed on a sample of the points, and scaled up."""
    magnets = pytest.importorskip("magpylib").magnet
    sample = bg.Grid(128).points()[::2, ::2, ::4].reshape(-1, 3)

    def three_fields():
        for M in 1e5 * np.eye(3):
            magnets.Tetrahedron(vertices=bg.tetrahedron(36).vertices, magnetization=M).getH(sample)

    by_fourier_sum = field_of_tetrahedron(128, backend)
    by_direct_sum = field_of_tetrahedron(128, backend, "direct")
    ours, peer, direct = race(by_fourier_sum, three_fields, by_direct_sum)
    peer *= 128**3 / len(sample)
    race.report("Tetrahedron, 128³: speed over Magpylib", peer / ours, "≥", 200, f"{ours:.2f} s, {peer:.0f} s")
    race.report('The same by `method="direct"`', peer / direct, detail=f"{direct:.2f} s")


def test_against_coxeter(race, backend):
    body = bg.tetrahedron(36)
    k = np.random.default_rng(0).normal(size=(200_000, 3))
    shape = pytest.importorskip("coxeter").shapes.ConvexPolyhedron(body.vertices)
    ours, peer = race(
        lambda: bg.shape_amplitude(body, k, backend=backend), lambda: shape.compute_form_factor_amplitude(k), rounds=9
    )
    detail = f"{1e3 * ours:.1f} ms, {peer:.2f} s"
    race.report("`shape_amplitude`, 200,000 k: speed over coxeter", peer / ours, "≥", 120, detail)


def test_growth_with_the_grid(race, backend):
    sizes = np.array([512, 256, 128, 64])
    times = np.array(race(*(field_of_tetrahedron(n, backend) for n in sizes), rounds=1))
    per_work = times / (sizes**3 * np.log(sizes))
    detail = ", ".join(f"{seconds:.3g} s" for seconds in times[::-1])
    growth = per_work[:-1].max() / per_work[-1]
    race.report("64³ to 512³: time per n³ log n, largest over that at 64³", growth, "≤", 1, detail)


# A shared host has slow spells of many seconds, so the rounds span over a minute.
@pytest.mark.parametrize(("n", "rounds"), [(256, 21), (128, 121)])
def test_two_threads_over_one(race, backend, n, rounds):
    gain, detail = race.gain_of_a_second_thread(field_of_tetrahedron(n, backend), rounds)
    race.report(f"Tetrahedron, {n}³: two threads over one", gain, "≥", 1.7, detail)


SWEEP = {
    "tetrahedron, 128³": (lambda: bg.tetrahedron(36), bg.Grid(128)),
    "box, 64³": (lambda: bg.box(40, 30, 20), bg.Grid(64)),
    "20 faces, 96³": (lambda: bg.Polyhedron(*lumpy_ellipsoid(0, 70)), bg.Grid(96)),
    "80 faces, 32³": (lambda: bg.Polyhedron(*lumpy_ellipsoid(1, 24)), bg.Grid(32)),
    "80 faces, 128³": (lambda: bg.Polyhedron(*lumpy_ellipsoid(1)), bg.Grid(128)),
    "320 faces, 64³": (lambda: bg.Polyhedron(*lumpy_ellipsoid(2, 50)), bg.Grid(64)),
    "1,280 faces, 24³": (lambda: bg.Polyhedron(*lumpy_ellipsoid(3, 18)), bg.Grid(24)),
    "1,280 faces, a section of 256²": (lambda: bg.Polyhedron(*lumpy_ellipsoid(3, 200)), bg.Grid((256, 256, 1))),
    "1,280 faces, 48³ at its side": (lambda: bg.Polyhedron(*lumpy_ellipsoid(3, 200)), bg.Grid(48, 1, (100, 0, 0))),
    "5,120 faces, 48³": (lambda: bg.Polyhedron(*lumpy_ellipsoid(4, 38)), bg.Grid(48)),
    "a disc of 48 sides, 192 × 192 × 8": (lambda: bg.prism(48, 80, 4), bg.Grid((192, 192, 8))),
    "cylinder, 96³": (lambda: bg.Cylinder(25, 45), bg.Grid(96)),
    "ellipsoid, 96³": (lambda: bg.Ellipsoid(20, 30, 40), bg.Grid(96)),
}


def test_the_choice_of_method(race, backend):
    """Each round works on a copy of the body, for which nothing is cached yet."""

    def field(make, grid, method):
        body = make()
        return lambda: bg.tensor_field(copy.copy(body), grid, method=method, backend=backend).grid

    methods = ("auto", "fourier", "direct", "multipole")
    fields = [field(make, grid, method) for make, grid in SWEEP.values() for method in methods]
    times = np.reshape(race(*fields, rounds=3), (len(SWEEP), len(methods)))
    ratios = times[:, 0] / times[:, 1:].min(axis=1)
    detail = f"of {len(SWEEP)} cases, the worst is {list(SWEEP)[ratios.argmax()]}"
    race.report('`method="auto"`: time over the fastest method', ratios.max(), "≤", 1.5, detail)
