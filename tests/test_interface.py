"""The public names and arguments, which no release may take away; and the order of the layers."""

import ast
import graphlib
import inspect
from operator import attrgetter
from pathlib import Path

import pytest

import beleggia as bg

SIGNATURES = """
Polyhedron(vertices, faces)
tetrahedron(edge)
box(x, y, z)
prism(sides, radius, height)
solid(name, edge)
voxels(mask, spacing=1.0)
Ellipsoid(a, b, c)
sphere(radius)
Cylinder(radius, height)
hull(points)
read_body(path, scale=1.0, *, region=None, threshold=None, repair=False)
read_regions(path, scale=1.0, *, threshold=None, repair=False)
as_body(source, name='body', *, facet_error=None)
Body.contains(self, points)
induced(bodies, chi, applied, *, tol=None, backend='auto')
Induced.H(self, points, *, backend='auto')
Induced.B(self, points, *, backend='auto')
Induced.M(self, points, *, backend='auto')
Induced.field(self, grid, *, dtype='float64', backend='auto', progress=False)
Induced.forces(self)
Induced.torques(self)
revolve(profile)
tube(inner_radius, outer_radius, height)
cone(radius, height, top_radius=0.0)
Polyhedron.contains(self, points)
Polyhedron.translated(self, v)
Polyhedron.rotated(self, R)
Polyhedron.scaled(self, s)
Grid(shape, spacing=1.0, center=(0, 0, 0))
Grid.around(body, n=128)
shape_amplitude(body, k, *, backend='auto')
tensor_at(body, points, *, tol=None, backend='auto')
vector_potential(body, M, points, *, backend='auto')
tensor_field(body, grid, *, tol=1e-06, surface='sharp', window='kaiser', boundary='open', method='auto', \
dtype='float64', backend='auto', on_device=False, progress=False)
TensorField.H(self, M, applied=(0, 0, 0))
TensorField.B(self, M, applied=(0, 0, 0))
TensorField.save(self, path, *, M=None, applied=None, unit=None)
load(path)
magnetometric(body, *, chi=0.0, method='auto', tol=None, backend='auto')
MeanTensor.energy(self, M)
fluxmetric(body, axis='z', *, chi=0.0, tol=None, backend='auto')
interaction(source, target, *, tol=None, backend='auto')
factors_of_many(bodies, *, executor=None, threads=1, **options)
Magnets(bodies, M)
Magnets.from_cells(points, cells, M)
Magnets.from_nodes(points, cells, M)
Magnets.from_array(M, spacing, center=(0, 0, 0))
read_magnets(path, scale=1.0, *, Ms=None, step=None, values_at=None, thickness=None)
as_magnets(source, *, Ms=None, facet_error=None)
Magnets.H(self, points, *, tol=1e-06, backend='auto')
Magnets.B(self, points, *, tol=1e-06, backend='auto')
Magnets.gradient(self, points, *, tol=1e-06, backend='auto')
Magnets.field(self, grid, *, tol=1e-06, method='auto', dtype='float64', backend='auto', on_device=False, progress=False)
Magnets.operator(self, points=None, *, axis=None, tol=1e-06, dtype='float64', backend='auto')
Magnets.mean_H(self, *, tol=1e-06, backend='auto')
Magnets.energy(self, *, tol=1e-06, backend='auto')
Magnets.forces(self, *, tol=1e-06, backend='auto')
Magnets.torques(self, *, tol=1e-06, backend='auto')
Magnets.phase(self, points, *, tol=1e-06, backend='auto', progress=False)
Magnets.thickness(self, points)
VectorField.save(self, path, *, unit=None)
interactions(bodies, *, tol=1e-06, backend='auto')
analytic.prism_magnetometric(a, b, c)
analytic.prism_fluxmetric(a, b, c)
analytic.ellipsoid(a, b, c)
analytic.cylinder_magnetometric(aspect)
analytic.cylinder_radial(aspect)
analytic.cylinder_fluxmetric(aspect)
analytic.bar_magnetometric(p, chi=0.0)
analytic.bar_fluxmetric(p, chi=0.0)
analytic.elliptic_bar(p)
analytic.chen_magnetometric(chi, at_zero, at_infinity, aspect)
analytic.chen_fluxmetric(chi, at_zero, at_infinity, aspect, onset=None)
measured.read_loop(path, *, field_unit=None, moment_unit=None, field_column=None, moment_column=None, decimal=None, \
field=None, field_is=None, ac=False, curve=None, sheet=None)
measured.Loop.from_arrays(applied, signal, field_unit, moment_unit, **details)
measured.correct(loop, body=None, *, unit=None, axis='z', chi=0.0, N=None, flux=False, volume=None, mass=None, \
density=None)
measured.CorrectedLoop.save(self, path)
measured.external_susceptibility(chi, N)
measured.internal_susceptibility(chi_external, N)
measured.effective_factor(chi_external, chi)
plot.section(field, quantity='zz', axis=None, at=None, *, M=None, applied=(0, 0, 0), lines=True, unit=None, ax=None)
plot.components(field, axis=None, at=None, *, unit=None)
plot.profile(field, quantities=('xx', 'yy', 'zz'), along='x', through=None, *, M=None, applied=(0, 0, 0), \
unit=None, ax=None)
plot.surface(field, quantity='zz', axis=None, at=None, *, M=None, applied=(0, 0, 0), unit=None, ax=None)
plot.glyphs(field, every=None, *, unit=None, ax=None)
plot.field_vectors(tensors, directions=((0, 0, 1), (1, 0, 2), (2, 0, 1), (1, 0, 0)))
plot.energy_map(mean, Ms=None, *, metres=1.0, ax=None)
plot.energy_surface(mean, Ms=None, *, metres=1.0, ax=None)
plot.energy(mean, Ms=None, *, metres=1.0)
plot.assembly(magnets, quantity='B', axis=None, at=None, *, unit=None, ax=None)
plot.stray(field, axis='z', *, unit=None, ax=None)
plot.phase(values, grid, magnets=None, *, gain=None, unit=None)
plot.loop(corrected, *, title=None, ax=None)
""".strip().splitlines()
EXCEPTIONS = {
    "InputError": ValueError,
    "BackendError": RuntimeError,
    "RepairWarning": Warning,
    "AccuracyWarning": Warning,
}

# Each imports only from those before it.
LAYERS = """
tools calibration numerics geometry backends sources bodies conversion grid analytic io operators integrals fields
magnets soft factors reading batch measured plot cli __main__
""".split()  # noqa: SIM905


def name_in(signature):
    return signature.partition("(")[0]


@pytest.mark.parametrize("pinned", SIGNATURES, ids=name_in)
def test_signatures(pinned):
    """Names, order and defaults are pinned. Type annotations are not."""
    name = name_in(pinned)
    parameters = inspect.signature(attrgetter(name)(bg)).parameters.values()
    unannotated = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    assert name + str(inspect.Signature(unannotated)) == pinned


def test_the_top_level_holds_nothing_else():
    top_level_names = {name_in(signature).partition(".")[0] for signature in SIGNATURES}
    assert set(bg.__all__) == top_level_names | EXCEPTIONS.keys()
    assert all(issubclass(getattr(bg, name), base) for name, base in EXCEPTIONS.items())


def modules_imported_by(statement, importer, modules):
    """Yield the module that each name of a relative import comes from. A module is a tuple of its path's parts."""
    base = importer[: -statement.level]
    if statement.module:
        base += tuple(statement.module.split("."))
    for alias in statement.names:
        # The name is a module or a package, or else something defined in the module or package before `import`.
        candidates = (*base, alias.name), (*base, alias.name, "__init__"), base, (*base, "__init__")
        yield next(candidate for candidate in candidates if candidate in modules)


def imports_by_module():
    """Return the package's modules that each of its modules imports, also within functions and for typing."""
    package = Path(bg.__file__).parent
    paths = {path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")}
    imports = {}
    for module, path in paths.items():
        imports[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                imports[module].update(modules_imported_by(node, module, paths))
    # The top level only hands out the public names, each when it is first asked for.
    top_level = ("__init__",)
    del imports[top_level]
    return {module: imported - {top_level} for module, imported in imports.items()}


def layer_of(module):
    return LAYERS.index(module[0])


def test_imports_run_down_the_layers_and_never_in_a_circle():
    imports = imports_by_module()
    pairs = [(module, target) for module, targets in imports.items() for target in targets]
    assert len(pairs) > len(imports)
    upward = [(module, target) for module, target in pairs if layer_of(module) < layer_of(target)]
    assert upward == []
    # This raises a CycleError that names the modules.
    graphlib.TopologicalSorter(imports).prepare()
