"""Remake tests/data/hard-cases.json: python tests/oracles/hard_cases.py

The cases are those in which the textbook formulas lose their digits in floating point. Here the same formulas are
evaluated in so many digits that the loss does not matter. Each input is taken as the binary float that a test passes.
"""

import itertools
import json
from pathlib import Path

import mpmath as mp

FILE = Path(__file__).parents[1] / "data" / "hard-cases.json"
# The farthest point loses 30 digits.
DIGITS = 100
# A result below this is an exact zero, left over from terms that cancel.
ZERO = 1e-60
COMPONENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))

EDGE = 36
TETRAHEDRON, CUBE, SLAB = f"tetrahedron:{EDGE}", "box:1,1,1", "box:80,80,4"
WAVE_VECTORS = {
    "near the origin": [[size, 2 * size, 3 * size] for size in (0, 1e-12, 1e-7, 1e-4, 1e-2)],
    "along and near a face normal": [[0.2, 0.2, 0.2 + step] for step in (0, 1e-12, 1e-8, 1e-5, 1e-2)],
    "across an edge": [[0.3, 0, 0], [0.3, 0.1, -0.1], [0.3, 0.1, -0.099999999]],
    "ordinary": [[0.11, 0.07, -0.19], [2.5, -1.1, 0.4]],
}
POINTS = {
    ("on and beside the line of an edge", CUBE): [
        *([0.5, 0.5 + step, 50] for step in (0, 1e-12, 1e-9, 1e-5)),
        [0.5, 0.5, -1111],
    ],
    ("in the plane of a face, outside it", CUBE): [[0.5, 2, 0.1]],
    ("close to an edge or a vertex", CUBE): [[0.5 + 2**-20, 0.5 + 2**-20, 0.1], [0.5 - 2**-20] * 3],
    ("either side of a face, over its diagonal", CUBE): [[0.5 + step, 0.2, 0.2] for step in (2**-30, -(2**-30))],
    ("far away", TETRAHEDRON): [[6 * scale, -3 * scale, 7 * scale] for scale in (1e1, 1e3, 1e5, 1e9)],
    ("80x80x4 slab: centre, edge and corner cells", SLAB): [[0.5, 0.5, 0.5], [39.5, 0.5, 0.5], [39.5, 39.5, 0.5]],
}
SIZES_AND_OFFSETS = [
    ([1, 1, 1], [1, 0, 0]),
    ([1, 1, 1], [1, 1, 0]),
    ([1, 2, 3], [1, 2, 3]),
    ([5, 5, 1], [15, -10, 2]),
    ([1, 1, 1], [1000, 300, -20]),
]


def dot(a, b):
    return mp.fdot(a, b)


def cross(a, b):
    return mp.matrix([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def tetrahedron_vertices(edge):
    return [mp.matrix(signs) * edge / mp.sqrt(8) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))]


def faces_of(name):
    """List the faces of the centred "tetrahedron:edge" or "box:x,y,z", each as its corners in either winding."""
    kind, _, numbers = name.partition(":")
    sizes = [mp.mpf(number) for number in numbers.split(",")]
    if kind == "tetrahedron":
        return list(itertools.combinations(tetrahedron_vertices(*sizes), 3))
    half_sides = [mp.eye(3)[:, axis] * sizes[axis] / 2 for axis in range(3)]
    faces = []
    for axis, sign in itertools.product(range(3), (1, -1)):
        centre = sign * half_sides[axis]
        u, v = half_sides[axis - 1], half_sides[axis - 2]
        faces.append([centre + u + v, centre - u + v, centre - u - v, centre + u - v])
    return faces


@mp.workdps(DIGITS)
def tetrahedron_amplitude(edge, k):
    """Integrate exp(-i k·r) over the regular tetrahedron.

    By the formula of Hermite and Genocchi, this is six times the volume times the divided difference of exp at the
    vertices' values of -i k·r. By that of Opitz, the divided difference is the corner entry of the exponential of a
    bidiagonal matrix, also where some of those values coincide.
    """
    bidiagonal = mp.diag([-1j * dot(k, vertex) for vertex in tetrahedron_vertices(edge)])
    for row in range(3):
        bidiagonal[row, row + 1] = 1
    volume = mp.mpf(edge) ** 3 / (6 * mp.sqrt(2))
    return complex(6 * volume * mp.expm(bidiagonal)[0, 3])


def solid_angle(a, b, c):
    """Give the signed solid angle of a triangle at the origin (Van Oosterom and Strackee's formula)."""
    ra, rb, rc = map(mp.norm, (a, b, c))
    return 2 * mp.atan2(dot(a, cross(b, c)), ra * rb * rc + dot(a, b) * rc + dot(a, c) * rb + dot(b, c) * ra)


@mp.workdps(DIGITS)
def tensor_at(name, point):
    """Give the six components of N at a point, for a body that `faces_of` knows.

    A face with the normal n and unit poles has the field 4π H = -Ω n + Σ L ν. Here Ω is its solid angle, positive from
    behind; L is the integral of 1/distance along an edge; and ν is that edge's outward normal in the face's plane.
    The poles are M·n, so the face adds -H nᵀ to N.
    """
    tensor = mp.zeros(3)
    for face in faces_of(name):
        normal = cross(face[1] - face[0], face[2] - face[0])
        normal /= mp.norm(normal)
        # The field does not depend on the winding, but the poles need the normal that points away from the centre.
        outward_sign = mp.sign(dot(normal, face[0]))
        corners = [corner - mp.matrix(point) for corner in face]
        field = -normal * sum(solid_angle(corners[0], b, c) for b, c in itertools.pairwise(corners[1:]))
        for start, end in itertools.pairwise([*corners, corners[0]]):
            length = mp.norm(end - start)
            distances = mp.norm(start) + mp.norm(end)
            field += cross(end - start, normal) / length * mp.log((distances + length) / (distances - length))
        tensor -= field * (outward_sign * normal).T / (4 * mp.pi)
    return [float(tensor[i, j]) for i, j in COMPONENTS]


def asinh_of_ratio(above, below):
    """Where `below` is zero, so is the factor that Newell's functions put before this."""
    return mp.asinh(above / below) if below else 0


def atan_of_ratio(above, below):
    """Where `below` is zero, so is the factor that Newell's functions put before this."""
    return mp.atan(above / below) if below else 0


def newell_f(x, y, z):
    distance = mp.norm([x, y, z])
    return (
        y * (z**2 - x**2) / 2 * asinh_of_ratio(y, mp.hypot(x, z))
        + z * (y**2 - x**2) / 2 * asinh_of_ratio(z, mp.hypot(x, y))
        - x * y * z * atan_of_ratio(y * z, x * distance)
        + (2 * x**2 - y**2 - z**2) * distance / 6
    )


def newell_g(x, y, z):
    distance = mp.norm([x, y, z])
    return (
        x * y * z * asinh_of_ratio(z, mp.hypot(x, y))
        + y * (3 * z**2 - y**2) / 6 * asinh_of_ratio(x, mp.hypot(y, z))
        + x * (3 * z**2 - x**2) / 6 * asinh_of_ratio(y, mp.hypot(x, z))
        - z**3 / 6 * atan_of_ratio(x * y, z * distance)
        - z * y**2 / 2 * atan_of_ratio(x * z, y * distance)
        - z * x**2 / 2 * atan_of_ratio(y * z, x * distance)
        - x * y * distance / 3
    )


def box_interaction(source_size, target_size, offset):
    """Give the six components of one box's N, averaged over another whose centre lies at `offset` from its own."""
    return [float(component) for component in precise_box_interaction(source_size, target_size, offset)]


@mp.workdps(DIGITS)
def precise_box_interaction(source_size, target_size, offset):
    """Give `box_interaction` in all its digits.

    These are the sums of Newell, Williams and Dunlop (J. Geophys. Res. 98, 9551, 1993). Along each axis they run over
    the four distances from a wall of the source to a wall of the target, so the sizes may differ.
    """
    walls = list(itertools.product((1, -1), repeat=2))
    signed_distances = [
        [(a * b, mp.mpf(shift) + a * mp.mpf(target) / 2 - b * mp.mpf(source) / 2) for a, b in walls]
        for source, target, shift in zip(source_size, target_size, offset, strict=True)
    ]
    sums = mp.zeros(6, 1)
    for (sign_x, x), (sign_y, y), (sign_z, z) in itertools.product(*signed_distances):
        diagonal = [newell_f(x, y, z), newell_f(y, z, x), newell_f(z, x, y)]
        off_diagonal = [newell_g(x, y, z), newell_g(x, z, y), newell_g(y, z, x)]
        sums += sign_x * sign_y * sign_z * mp.matrix(diagonal + off_diagonal)
    return sums / (4 * mp.pi * mp.fprod(target_size))


def rounded(value, digits):
    return float(f"{value:.{digits}g}") if abs(value) > ZERO else 0.0


def amplitude_cases():
    for why, wave_vectors in WAVE_VECTORS.items():
        for k in wave_vectors:
            amplitude = tetrahedron_amplitude(EDGE, k)
            parts = {"real": rounded(amplitude.real, 15), "imag": rounded(amplitude.imag, 15)}
            yield {"why": why, "body": TETRAHEDRON, "k": k, **parts}


def tensor_cases():
    for (why, body), points in POINTS.items():
        for point in points:
            tensor = [rounded(value, 13) for value in tensor_at(body, point)]
            yield {"why": why, "body": body, "point": point, "tensor": tensor}


def interaction_cases():
    for size, offset in SIZES_AND_OFFSETS:
        tensor = [rounded(value, 13) for value in box_interaction(size, size, offset)]
        yield {"size": size, "offset": offset, "tensor": tensor}


SECTIONS = {
    "shape_amplitude": amplitude_cases,
    "tensor_at": tensor_cases,
    "interaction_of_equal_boxes": interaction_cases,
}


def file_text():
    """Write the JSON with one case on each line."""
    sections = []
    for name, cases in SECTIONS.items():
        lines = ",\n".join(f"  {json.dumps(case)}" for case in cases())
        sections.append(f'"{name}": [\n{lines}\n]')
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    FILE.write_text(file_text(), encoding="utf-8")
