"""Integrals over sets of cells: the mean of H in each cell, and their energy. Lengths are local, and µ0 is left out."""

from collections.abc import Sequence

import numpy as np

from .. import calibration
from ..backends.formulas import BOTH_POTENTIALS, SCALAR_POTENTIAL
from ..backends.protocol import Backend
from ..bodies.group import Faces
from ..geometry.frame import EPSILON, Frame
from ..numerics.estimate import Estimate
from ..operators.interface import ROUNDING_MARGIN
from ..operators.source_field import SourceField
from ..sources.distribution import Distribution
from ..sources.flat_faces import FlatFaces
from ..sources.interface import Surfaces
from ..tools.arrays import dot, group_sums
from ..tools.tolerances import LOOSEST_FIELD_TOL
from .potentials import Domains, Potentials, Rule, Segments, Weighting, integrate
from .unit_potentials import MULTIPOLE_BUDGET_SHARE, SIZE_OVER_POTENTIAL

# This share of the walls may get a larger multipole error than they ask for, so that a few slivers do not set the cost.
SLIVER_SHARE = 0.02
# The multipole error that is booked on a wall takes at most this share of that wall's allowed error.
MOST_MULTIPOLE_SHARE_OF_WALL = 0.5
# Each order of the Gauss rule on a wall gives about 4/3 of a digit. It is chosen so that most walls need no refinement.
ORDERS_PER_DIGIT = 0.75
# Too low an order would make the two rules' difference a poor estimate of the error.
LOWEST_WALL_ORDER = 3
# A high order costs nodes on every wall, and refinement only on those that need it.
HIGHEST_WALL_ORDER = 8
# M jumps little from cell to cell, so the potentials are nearly smooth along an edge, and this order is enough.
EDGE_ORDER = 4


def mean_H_in_cells(
    walls: Faces,
    frame: Frame,
    volumes: np.ndarray,
    distributions: Sequence[Distribution[Surfaces]],
    backend: Backend,
    allowed_error: float,
) -> Estimate:
    """Return the mean of the distributions' H in each cell, (cells, 3).

    By the divergence theorem it is -∮ φ n dS / V, so the potential is integrated once over each of the cells' `walls`.
    """
    faces = walls.as_sources(frame)
    areas, normals = faces.facets.areas, faces.facets.normals
    # The air has the index -1 in `walls`, so it gets a last row. It asks for no accuracy.
    volumes = np.append(volumes, np.inf)
    wall_counts = _sums_over_walls(walls, np.ones(len(faces)), np.ones(len(faces)), len(volumes))
    allowed_per_wall = allowed_error * volumes / np.maximum(wall_counts, 1)
    allowed_errors = np.minimum(allowed_per_wall[walls.behind], allowed_per_wall[walls.in_front])

    strongest = max(float(distribution.largest_densities(SCALAR_POTENTIAL).max()) for distribution in distributions)
    order = int(np.clip(-ORDERS_PER_DIGIT * np.log10(allowed_error / strongest), LOWEST_WALL_ORDER, HIGHEST_WALL_ORDER))
    rule = Rule(order, True, calibration.KRONROD_DISCOUNT_ON_WALLS, calibration.MEAN_MULTIPOLE_ERROR_SHARE)
    multipole_error = _common_multipole_error(allowed_errors / areas, rule)
    tol = min(SIZE_OVER_POTENTIAL * multipole_error / strongest, LOOSEST_FIELD_TOL)
    field = SourceField(distributions, SCALAR_POTENTIAL, backend, tol, len(faces) * rule.node_count(dimensions=2))
    potential = Potentials.of_field(field, multipole_error, ROUNDING_MARGIN * EPSILON * strongest)

    def nodes(patches: np.ndarray, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, Weighting]:
        surface = faces.points_on_patches(patches, u, v)
        return surface.places, lambda potentials: potentials * surface.areas[..., None]

    patches = Domains(nodes, 2, owners=faces.patch_items, gains=areas[faces.patch_items])
    on_walls = integrate(patches, potential, allowed_errors, rule, len(faces))
    vectors = on_walls.value * normals
    integrals = Estimate(
        _sums_over_walls(walls, -vectors, vectors, len(volumes))[:-1],
        _sums_over_walls(walls, on_walls.error, on_walls.error, len(volumes))[:-1],
        _sums_over_walls(walls, on_walls.rounding, on_walls.rounding, len(volumes))[:-1],
    )
    return integrals.times(1 / volumes[:-1])


def _common_multipole_error(allowed_on_walls: np.ndarray, rule: Rule) -> float:
    """Return the one error of the multipole sum at all points, from the error that each wall allows in its mean φ."""
    for_all_but_slivers = np.quantile(allowed_on_walls, SLIVER_SHARE)
    for_worst_wall = MOST_MULTIPOLE_SHARE_OF_WALL / rule.mean_multipole_error_share * allowed_on_walls.min()
    return float(min(for_all_but_slivers, for_worst_wall))


def _sums_over_walls(walls: Faces, for_behind: np.ndarray, for_in_front: np.ndarray, rows: int) -> np.ndarray:
    """Add one value of each wall to the cell behind it, and another to the cell in front. The air is the last row."""
    return group_sums(walls.behind % rows, for_behind, rows) + group_sums(walls.in_front % rows, for_in_front, rows)


def energy_of_cells(
    faces: FlatFaces, M_behind: np.ndarray, M_in_front: np.ndarray, backend: Backend, allowed_error: float
) -> Estimate:
    """Return the energy of cells over µ0, from the walls across which M jumps and from M on their two sides.

    The energy of fixed charges falls as one over their scale, so E = Σ_walls σ ∫ (r - c)·<H> dS. Within a wall H is
    -grad φ. Integrating that by parts gives a term on the edges, and 2 Σ σ ∫ φ dS, which is 4 E. Across the wall H is
    curl A - <M>, and Stokes' theorem takes curl A to the edges too. So

        3 E = Σ_walls σ h ∫ <M>·n dS + Σ_walls σ ∮ [((r - c)·ν) φ - h t·A] dl.

    Here σ is a wall's charge density, h its distance from the centre c, <M> the mean of its two sides, t an edge's
    tangent and ν its outward normal within the wall. φ and A are the potentials, with A over µ0.
    """
    facets = faces.facets
    jumps = M_behind - M_in_front
    centre = faces.bounds.mean(axis=0)
    densities = dot(jumps, facets.normals)
    heights = dot(facets.centres - centre, facets.normals)
    from_walls = float((densities * heights * facets.areas) @ dot((M_behind + M_in_front) / 2, facets.normals))

    lengths, tangents, outward = facets.edge_frames()
    starts = facets.points[facets.start]
    weights = np.column_stack([dot(starts - centre, outward), -heights[facets.face, None] * tangents])
    edge_of_half_edge, first_half_edges = facets.edges
    matrices = group_sums(
        edge_of_half_edge, weights * (densities[facets.face] * lengths)[:, None], len(first_half_edges)
    )
    ends = facets.points[facets.end[first_half_edges]]
    edges = Segments(starts[first_half_edges], ends, matrices[:, None]).as_domains()

    rule = Rule(
        EDGE_ORDER, True, calibration.KRONROD_DISCOUNT_ON_CELL_EDGES, calibration.MULTIPOLE_ERROR_SHARE_OF_CELLS
    )
    allowed_in_sum = 3 * allowed_error
    total_gain = max(edges.gains.sum(), 1e-300)
    multipole_error = MULTIPOLE_BUDGET_SHARE * allowed_in_sum / rule.mean_multipole_error_share / total_gain
    largest_M = max(np.abs(M_behind).max(), np.abs(M_in_front).max())
    tol = min(SIZE_OVER_POTENTIAL * multipole_error / largest_M, LOOSEST_FIELD_TOL)
    field = SourceField([Distribution(faces, jumps)], BOTH_POTENTIALS, backend, tol, len(edges) * rule.node_count())
    potentials = Potentials.of_field(field, multipole_error, ROUNDING_MARGIN * EPSILON * largest_M)
    from_edges = integrate(edges, potentials, allowed_in_sum, rule).summed()
    return from_edges.with_value(from_walls + float(from_edges.value[0])).times(1 / 3)
