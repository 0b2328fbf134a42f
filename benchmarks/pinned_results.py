"""Pin the results of a broad, seeded set of public calls, to show that a restructuring changed none.

    python benchmarks/pinned_results.py save before.npz       # on the old code
    python benchmarks/pinned_results.py compare before.npz    # on the new code

A third argument keeps only the calls whose name holds that text. Two results agree if they differ by no more than the
accuracy that the call promises, relative to the largest value. The comparison also prints both processor times.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import beleggia as bg

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.bodies import hollow_box, l_shape, lumpy_ellipsoid, random_hull, rotation, together
from support.magnets import akoun_and_yonnet, cut_into_tetrahedra, turned_cubes, vortex

ROUND_OFF = 1e-11
BODIES = {
    "box": lambda: bg.box(4, 6, 9),
    "hull": lambda: random_hull(1),
    "L": l_shape,
    "mesh": lambda: bg.Polyhedron(*lumpy_ellipsoid(3, 10.0)),
    "ellipsoid": lambda: bg.Ellipsoid(2, 3, 4).rotated(rotation(1)),
    "tube": lambda: bg.tube(2, 4, 5).rotated(rotation(2)),
    "cone": lambda: bg.cone(4, 6, 1),
}


def points(count, spread):
    return spread * np.random.default_rng(count).normal(size=(count, 3))


def mixed_magnets():
    bodies = [make().translated((14 * place, 0, place)) for place, make in enumerate(BODIES.values())]
    return bg.Magnets(bodies, points(len(bodies), 1e5))


def touching_magnets():
    bodies = [bg.box(2, 2, 2), bg.box(1, 3, 1).translated((0.2, 0, 1.5)), bg.Cylinder(0.7, 1).translated((0, 0, -1.5))]
    return bg.Magnets(bodies, points(3, 1e5))


def tetrahedra():
    nodes, cells = cut_into_tetrahedra((4, 4, 4))
    return bg.Magnets.from_nodes(nodes, cells, vortex(nodes))


def boxes():
    return bg.Magnets.from_array(points(240, 1e5).reshape(8, 6, 5, 3), (0.1, 0.2, 0.15))


MAGNETS = {
    "mixed": mixed_magnets,
    "touching": touching_magnets,
    "pair": akoun_and_yonnet,
    "cubes": lambda: bg.Magnets(*turned_cubes(125)[:2]),
    "tetrahedra": tetrahedra,
    "boxes": boxes,
    "boxes and ball": lambda: boxes() + bg.Magnets(bg.sphere(0.3).translated((1, 0, 0)), (0, 1e5, 0)),
}


def calls_on_a_body(make):
    """Yield the name, the accuracy and the function of each call."""
    grid = bg.Grid((24, 22, 20), 0.6, (0.1, 0.2, 0.3))
    yield "amplitude", ROUND_OFF, lambda: bg.shape_amplitude(make(), points(200, 2))
    yield "tensor_at", ROUND_OFF, lambda: bg.tensor_at(make(), points(300, 4))
    yield "tensor_at, far", 1e-9, lambda: bg.tensor_at(make(), 1e5 + points(30, 1e4))
    yield "tensor_at, tol", 1e-6, lambda: bg.tensor_at(make(), points(20_000, 6), tol=1e-6)[::50]
    yield "vector_potential", ROUND_OFF, lambda: bg.vector_potential(make(), (1, 2, 3), points(100, 4))
    for method in ("auto", "fourier", "direct", "multipole"):
        yield f"field, {method}", 1e-6, lambda method=method: bg.tensor_field(make(), grid, method=method).components
    yield "field, periodic", 1e-6, lambda: bg.tensor_field(make(), grid, boundary="periodic").components
    yield (
        "field, smooth",
        1e-5,
        lambda: bg.tensor_field(make(), grid, surface="smooth", tol=1e-5, dtype="f4").components,
    )
    yield "magnetometric", 1e-9, lambda: bg.magnetometric(make()).tensor
    yield "fluxmetric", 1e-9, lambda: bg.fluxmetric(make(), (1, 2, 3))
    for name, other in {"box": bg.box(1, 2, 1), "ball": bg.sphere(1)}.items():
        for distance in (9, 40):
            moved = other.translated((1, 2, distance))
            yield f"interaction, {name} at {distance}", 1e-8, lambda moved=moved: bg.interaction(make(), moved)


def calls_on_magnets(make):
    low, high = make().bounds
    places = (low + high) / 2 + points(4000, 0.4) * (high - low)
    grid = bg.Grid(20, 1.3 * (high - low) / 20, (low + high) / 2 + 0.01 * (high - low))
    yield "H", 1e-6, lambda: make().H(places)
    yield "B", 1e-6, lambda: make().B(places[:100])
    yield "H, far", 1e-6, lambda: make().H(1e4 * (high - low) + places[:10])
    yield "gradient", 1e-6, lambda: make().gradient(places[:500])
    for method in ("auto", "fourier", "multipole"):
        yield f"field, {method}", 1e-5, lambda method=method: make().field(grid, method=method, tol=1e-5).B
    yield "phase", 1e-6, lambda: make().phase(places[:300, :2])
    yield "thickness", ROUND_OFF, lambda: make().thickness(places[:300, :2])
    for result in ("mean_H", "energy", "forces", "torques"):
        yield result, 1e-6, lambda result=result: getattr(make(), result)()


def soft_results(bodies, chi, applied):
    soft = bg.induced(bodies, chi, applied)
    kinds = soft.moments, soft.forces(), soft.torques(), soft.H(points(20, 1)), soft.B(points(20, 1))
    return np.concatenate([values / (np.abs(values).max() or 1) for values in kinds], axis=None)


def other_calls():
    grains = bg.Polyhedron(*together(*((cube.vertices, cube.triangles) for cube in turned_cubes(64)[0])))
    mask = np.random.default_rng(0).random((12, 10, 8)) < 0.7
    cube, ball = bg.box(1, 1, 1), bg.sphere(0.5).translated((0, 0.2, 1.4))
    magnet = bg.Magnets(bg.box(0.4, 0.4, 0.3).translated((0.1, 0.2, 0.9)), (1e5, 0, 1e6))
    yield "grains", 1e-8, lambda: bg.magnetometric(grains, tol=1e-8).tensor
    yield "voxels", ROUND_OFF, lambda: bg.magnetometric(bg.voxels(mask)).tensor
    yield (
        "Fourier factors",
        1e-8,
        lambda: bg.magnetometric(bg.tetrahedron(1).scaled((1, 1, 1.3)), method="fourier").tensor,
    )
    yield "nested", 1e-10, lambda: bg.interaction(bg.box(4, 5, 6), bg.box(1, 2, 1).translated((1.5, 0, 1)))
    yield "nested ball", 1e-9, lambda: bg.interaction(bg.sphere(1).translated((0.5, 0, 1)), bg.box(4, 5, 6))
    yield "interactions", 1e-6, lambda: bg.interactions([cube, ball, *(cube.translated((x, 0, 0)) for x in (1, 9))])
    for name, body in {"box": bg.box(1, 2, 3), "plate": bg.box(100, 100, 1), "tube": bg.tube(1, 2, 3)}.items():
        yield (
            f"chi, {name}",
            1e-6,
            lambda body=body: [bg.magnetometric(body, chi=chi).tensor for chi in (-1, 9, np.inf)],
        )
    yield "chi, box, fluxmetric", 1e-6, lambda: bg.fluxmetric(bg.box(1, 2, 3), (0, 1, 2), chi=30)
    yield "chi, tube, fluxmetric", 1e-6, lambda: bg.fluxmetric(bg.tube(1, 2, 3), (0, 1, 2), chi=30)
    yield "chi, mesh", 1e-6, lambda: bg.magnetometric(bg.Polyhedron(*lumpy_ellipsoid(4)), chi=100).tensor
    yield "induced, cylinder", 1e-6, lambda: soft_results(bg.Cylinder(1, 1), -1, (1, 2, 3))
    yield "induced, hollow", 1e-6, lambda: soft_results(hollow_box().scaled(0.5), 1000, (1, 2, 3))
    yield "induced, magnet", 1e-6, lambda: soft_results(cube, 1000, magnet)
    yield "induced, two", 1e-6, lambda: soft_results([cube, ball], [100, 5], (1, 2, 3))


def all_calls():
    for makers, calls in ((BODIES, calls_on_a_body), (MAGNETS, calls_on_magnets)):
        for subject, make in makers.items():
            for name, accuracy, call in calls(make):
                yield f"{subject}: {name}", accuracy, call
    yield from other_calls()


def timed(call):
    start = time.process_time()
    result = np.asarray(call())
    return result, time.process_time() - start


def main(action, path, wanted=""):
    warnings.simplefilter("ignore")
    calls = [call for call in all_calls() if wanted in call[0]]
    if action == "save":
        pins = {}
        for name, _, call in calls:
            pins[name], pins[f"{name} (seconds)"] = timed(call)
        np.savez(path, **pins)
        return 0
    pins = np.load(path)
    changed = 0
    for name, accuracy, call in calls:
        result, seconds = timed(call)
        difference = np.abs(result - pins[name]).max() / (np.abs(pins[name]).max() or 1)
        verdict = "" if difference <= accuracy else "CHANGED"
        changed += bool(verdict)
        print(f"{name:42}{difference:9.1e}{pins[f'{name} (seconds)']:8.3f} s{seconds:8.3f} s  {verdict}", flush=True)
    print(f"{changed} of {len(calls)} results changed")
    return int(changed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
