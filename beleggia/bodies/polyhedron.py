"""Bodies bounded by flat faces. The geometry is a `Mesh` of triangles.

There are four ways to make one, which trust their input to different degrees:

- the constructor checks and mends a user's faces;
- `from_file_data` does too, and allows for a file's rounding and for `repair`;
- `from_sound_faces` only cuts our own faces into triangles;
- `from_state` only checks that a stored mesh is closed.

Small faults, such as cracks and wrong windings, are always *mended*. The user's `repair=True` allows bolder changes,
such as capping holes. Both kinds are listed in `inspection.repairs`, and told in one `RepairWarning`. A `MeshOrigin` is
not a point: it says which file the faces came from, and with which options.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..geometry import rays, sections
from ..geometry.cubature import volume_cubature
from ..geometry.curved_shape import Curves
from ..geometry.facets import outlines
from ..geometry.frame import EPSILON, FLOAT32_EPSILON, Frame, OrientedBox
from ..geometry.geometric_tolerances import THINNEST
from ..geometry.inspection import Inspection, MeshOrigin
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons
from ..geometry.repair.mending import mend
from ..geometry.topology import Edges
from ..geometry.triangulation import triangulate
from ..numerics.quadrature import CUBATURE_ACCURACY
from ..sources.flat_faces import FlatFaces
from ..sources.interface import Interior
from ..tools import arguments
from ..tools.caching import cached_property
from ..tools.errors import InputError, RepairWarning, collected_warnings, warn
from .body import Body


class Polyhedron(Body):
    """A body bounded by planar polygons. It may be concave, hollow or in several parts.

    Small faults are mended with a `RepairWarning`; an open or self-crossing surface is refused.

    Parameters
    ----------
    vertices : array_like, (n, 3)
        In any one unit of length.
    faces : sequence of sequences of int
        The corners of each polygon, in either winding.

    Examples
    --------
    >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 6)]
    >>> round(bg.Polyhedron(corners, [(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)]).volume, 9)
    1.0
    """

    kind = "polyhedron"
    mesh: Mesh

    def __init__(self, vertices: Any, faces: Any) -> None:
        rounding = FLOAT32_EPSILON if getattr(vertices, "dtype", None) == np.float32 else EPSILON
        self._mend(vertices, faces, rounding, mesh_origin=None)

    @classmethod
    def from_file_data(cls, vertices: np.ndarray, faces: Any, rounding: float, mesh_origin: MeshOrigin) -> Self:
        """Make a body from coordinates that have the relative error `rounding`. Slightly warped faces are split.

        A refusal suggests `repair` only if that would work.
        """
        body = cls.__new__(cls)
        try:
            body._mend(vertices, faces, rounding, mesh_origin)
        except InputError as error:
            if mesh_origin.repair or not cls._can_be_repaired(vertices, faces, rounding, mesh_origin):
                raise
            raise InputError(f"{error}. --repair (repair=True) mends this") from None
        return body

    @classmethod
    def _can_be_repaired(cls, vertices: np.ndarray, faces: Any, rounding: float, mesh_origin: MeshOrigin) -> bool:
        with collected_warnings(), suppress(InputError):
            cls.from_file_data(vertices, faces, rounding, replace(mesh_origin, repair=True))
            return True
        return False

    @classmethod
    def from_sound_faces(cls, vertices: np.ndarray, faces: Any, uncertainty: float = 0.0) -> Self:
        """Make a body from faces that are closed and wound outward by construction. `uncertainty` is in their unit."""
        frame = Frame.around(vertices)
        points = frame.local(vertices)
        triangles = triangulate(points, Polygons.of(faces, len(points)), Inspection(frame, points, EPSILON))
        return cls.__new__(cls)._hold(frame, Mesh(points, triangles), uncertainty / frame.unit)

    def _mend(self, vertices: Any, faces: Any, rounding: float, mesh_origin: MeshOrigin | None) -> None:
        """Check and mend the faces, hold the result, and warn of whatever was changed."""
        vertices = arguments.vectors("vertices", vertices)
        if vertices.ndim != 2:
            raise InputError(f"vertices must have shape (n, 3); got shape {vertices.shape}")
        polygons = Polygons.of(faces, len(vertices))
        # A stray vertex that no face uses must not widen the frame or the tolerances.
        used, new_indices = np.unique(polygons.corners, return_inverse=True)
        frame = Frame.around(vertices[used])
        points = frame.local(vertices[used])

        inspection = Inspection(frame, points, rounding, mesh_origin)
        mesh = mend(points, Polygons(new_indices, polygons.counts), inspection)
        # The rounding distance is that between two vertices that were rounded in opposite directions.
        uncertainty = inspection.rounding_distance / 2 if rounding > EPSILON else 0.0
        self._hold(frame, mesh, uncertainty)
        if inspection.repairs:
            message = f"mended {inspection.mesh_origin.name}: " + "; ".join(inspection.repairs)
            warn(message, RepairWarning)

    def _hold(self, frame: Frame, mesh: Mesh, uncertainty: float) -> Self:
        """Set the attributes of a new body, and return it. Every way of making one ends here."""
        has_volume = len(mesh.triangles) > 0 and mesh.volume > THINNEST * mesh.area * mesh.size
        if not has_volume:
            raise InputError(f"a body must have a volume: this one is flat, or thinner than {THINNEST:g} of its size")
        self.__dict__.update(frame=frame, mesh=mesh, uncertainty=uncertainty)
        return self

    @property
    def vertices(self) -> np.ndarray:
        """The vertices after mending, (n, 3). `faces` and `triangles` are indices into these."""
        return self.frame.world(self.mesh.points)

    @cached_property
    def faces(self) -> tuple[tuple[int, ...], ...]:
        """Polygons wound outward, with coplanar neighbours merged; a face with a hole comes as triangles."""
        return outlines(self.mesh.facets, self.mesh.triangles)

    @property
    def triangles(self) -> np.ndarray:
        """The faces as triangles wound outward, (n, 3)."""
        return self.mesh.triangles

    def __repr__(self) -> str:
        return (
            f"<Polyhedron: {len(self.mesh.facets)} faces, {len(self.mesh.points)} vertices, volume {self.volume:.6g}>"
        )

    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        mesh = self.mesh if matrix is None else Mesh(self.mesh.points @ matrix.T, self.mesh.triangles)
        return type(self).__new__(type(self))._hold(frame, mesh, self.uncertainty)

    def state(self) -> dict[str, np.ndarray]:
        arrays = {"points": self.mesh.points, "triangles": self.mesh.triangles}
        if self.uncertainty:
            arrays["uncertainty"] = np.array([self.uncertainty])
        return arrays

    @classmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self:
        points = arguments.vectors("points", state["points"]).reshape(-1, 3)
        triangles = Polygons.of(state["triangles"], len(points)).corners.reshape(-1, 3)
        if Edges(triangles).imbalance.any():
            raise InputError("the stored body's surface must be closed")
        uncertainty = arguments.real_array("uncertainty", state.get("uncertainty", ())).max(initial=0)
        return cls.__new__(cls)._hold(frame, Mesh(points, triangles), float(uncertainty))

    @cached_property
    def sources(self) -> FlatFaces:
        mesh = self.mesh
        count = len(mesh.facets)
        cubature = partial(volume_cubature, mesh, accuracy=CUBATURE_ACCURACY)
        return FlatFaces(
            facets=mesh.facets,
            closed_mesh=mesh,
            interior=Interior(mesh.box, mesh.volume, self.term_size, cubature),
            owners=np.zeros(count, int),
            surface_tol=np.full(count, self.surface_tol),
            edge_floor=np.full(count, self.edge_floor),
        )

    def local_section(self, point: np.ndarray, normal: np.ndarray) -> Curves:
        vertex_is_in_plane = np.abs((self.mesh.points - point) @ normal) < self.surface_tol
        has_facet_in_plane = vertex_is_in_plane[self.mesh.triangles].all(axis=1).any()
        sides = (1, -1) if has_facet_in_plane else (1,)
        outlines_by_side = [sections.section_segments(self.mesh, point, normal, self.surface_tol, s) for s in sides]
        segments = np.concatenate(outlines_by_side)
        return sections.straight(segments[:, 0], segments[:, 1])

    def local_outline(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return sections.outline(self.mesh, point, normal, self.surface_tol)

    def local_wire_frame(self) -> list[np.ndarray]:
        return list(sections.wire_frame(self.mesh))

    def local_locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rays.inside(self.mesh, points), rays.on_surface(self.mesh, points, self.surface_tol)

    @property
    def term_size(self) -> float:
        return self.mesh.side_norm

    @property
    def local_volume(self) -> float:
        return self.mesh.volume

    @property
    def local_area(self) -> float:
        return self.mesh.area

    @property
    def local_size(self) -> float:
        return self.mesh.size

    @property
    def local_centroid(self) -> np.ndarray:
        return self.mesh.centroid

    @property
    def local_bounds(self) -> np.ndarray:
        return self.mesh.bounds

    @property
    def local_box(self) -> OrientedBox:
        return self.mesh.box
