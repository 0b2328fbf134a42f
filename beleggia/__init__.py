"""Demagnetization tensors of a magnetized body of any shape."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# This lists the public names by the module that defines them. Each is imported on first use, by `__getattr__`, so that
# the command line starts at once. Type checkers cannot follow that, and read the same list in `__init__.pyi`.
_HOMES = {
    "tools.errors": ["AccuracyWarning", "BackendError", "InputError", "RepairWarning"],
    "bodies.body": ["Body"],
    "bodies.polyhedron": ["Polyhedron"],
    "bodies.shapes": ["box", "hull", "prism", "tetrahedron"],
    "bodies.solids": ["solid"],
    "bodies.voxels": ["voxels"],
    "bodies.ellipsoid": ["Ellipsoid", "sphere"],
    "bodies.revolved": ["Cylinder", "cone", "revolve", "tube"],
    "conversion.adapters": ["as_body"],
    "reading.bodies": ["read_body", "read_regions"],
    "grid": ["Grid"],
    "fields.at_points": ["shape_amplitude", "tensor_at", "vector_potential"],
    "fields.on_grid": ["tensor_field"],
    "fields.tensor_field": ["TensorField"],
    "magnets.magnets": ["Magnets"],
    "magnets.vector_field": ["VectorField"],
    "reading.library_objects": ["as_magnets"],
    "reading.simulations": ["read_magnets"],
    "soft.induced": ["Induced", "induced"],
    "reading.stored_fields": ["load"],
    "factors.magnetometric": ["magnetometric"],
    "factors.fluxmetric": ["fluxmetric"],
    "factors.interaction": ["interaction", "interactions"],
    "factors.mean_tensor": ["MeanTensor"],
    "batch": ["factors_of_many"],
}
# These modules are public as a whole.
_MODULES = ["analytic", "measured", "plot"]
__all__ = sorted([*_MODULES, *(name for names in _HOMES.values() for name in names)])


def __getattr__(name: str) -> Any:
    """Import a public name when it is asked for."""
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
