# What editors and type checkers see of the names that `__init__.py` loads on first use.
from . import analytic, measured, plot
from .batch import factors_of_many
from .bodies.body import Body
from .bodies.ellipsoid import Ellipsoid, sphere
from .bodies.polyhedron import Polyhedron
from .bodies.revolved import Cylinder, cone, revolve, tube
from .bodies.shapes import box, hull, prism, tetrahedron
from .bodies.solids import solid
from .bodies.voxels import voxels
from .conversion.adapters import as_body
from .factors.fluxmetric import fluxmetric
from .factors.interaction import interaction, interactions
from .factors.magnetometric import magnetometric
from .factors.mean_tensor import MeanTensor
from .fields.at_points import shape_amplitude, tensor_at, vector_potential
from .fields.on_grid import tensor_field
from .fields.tensor_field import TensorField
from .grid import Grid
from .magnets.magnets import Magnets
from .magnets.vector_field import VectorField
from .reading.bodies import read_body, read_regions
from .reading.library_objects import as_magnets
from .reading.simulations import read_magnets
from .reading.stored_fields import load
from .soft.induced import Induced, induced
from .tools.errors import AccuracyWarning, BackendError, InputError, RepairWarning

__version__: str
__all__ = [
    "AccuracyWarning",
    "BackendError",
    "Body",
    "Cylinder",
    "Ellipsoid",
    "Grid",
    "Induced",
    "InputError",
    "Magnets",
    "MeanTensor",
    "Polyhedron",
    "RepairWarning",
    "TensorField",
    "VectorField",
    "analytic",
    "as_body",
    "as_magnets",
    "box",
    "cone",
    "factors_of_many",
    "fluxmetric",
    "hull",
    "induced",
    "interaction",
    "interactions",
    "load",
    "magnetometric",
    "measured",
    "plot",
    "prism",
    "read_body",
    "read_magnets",
    "read_regions",
    "revolve",
    "shape_amplitude",
    "solid",
    "sphere",
    "tensor_at",
    "tensor_field",
    "tetrahedron",
    "tube",
    "vector_potential",
    "voxels",
]
