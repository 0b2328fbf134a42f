"""The choice of a layout of panels for each kind of body."""

from ...bodies.body import Body
from ...bodies.curved_body import CurvedBody
from ...geometry.mesh import Mesh
from .bands import Bands
from .curved_layout import ellipsoid_layout, sector_layout
from .flat_layout import flat_layout, ungraded_flat_layout
from .grading import FIRST_GRADED_LEVEL
from .panel_layout import PanelLayout
from .quadrilaterals import quadrilaterals
from .section_plane import SectionPlane
from .slenderness import thickness_of

# If FIRST_GRADED_LEVEL would have more nodes than this, too few finer levels could be afforded, and the surface goes
# without grading.
MOST_GRADED_NODES = 60_000


def layout_of(body: Body, plane: SectionPlane | None = None) -> PanelLayout:
    """Return the layout in the body's local coordinates. A polyhedron's panels avoid the plane as far as they can."""
    if body.mesh:
        return _polyhedron_layout(body, body.mesh, plane)
    assert isinstance(body, CurvedBody)
    if body.local_profile is not None:
        return sector_layout(Bands.of(body), body.orientation, thickness_of(body))
    return ellipsoid_layout(body.half, body.orientation)


def _polyhedron_layout(body: Body, mesh: Mesh, plane: SectionPlane | None) -> PanelLayout:
    if plane is not None:
        # A plane of symmetry often runs between the panels as it is.
        uncut = _polyhedron_layout(body, mesh, None)
        if not uncut.panels(1).crossed_by(plane, body.surface_tol).any():
            return uncut
    surface = quadrilaterals(mesh, body.surface_tol, plane)
    # A plate has two faces, each about as long as the body's size.
    width = body.local_area / (2 * body.local_size)
    layout = flat_layout(surface, thickness_of(body), width)
    if layout.is_graded and layout.count(FIRST_GRADED_LEVEL) > MOST_GRADED_NODES:
        return ungraded_flat_layout(surface)
    return layout
