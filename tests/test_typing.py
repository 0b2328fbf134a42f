"""What an editor and a type checker see of the package."""

import ast
from pathlib import Path

import pytest

import beleggia as bg

PROGRAM = """
import beleggia as bg

def easy_factor(body: bg.Body) -> float:
    return float(bg.magnetometric(body).factors[0])

magnets = bg.Magnets(bg.box(1, 2, 3).translated((0, 0, 1)), (0, 0, 1e6))
reveal_type(magnets.rotated([[1, 0, 0], [0, 1, 0], [0, 0, 1]]).field(bg.Grid(8)))
reveal_type(bg.induced(bg.sphere(1), 10, magnets).error)
reveal_type(bg.tensor_at(bg.tube(1, 2, 3), (0, 0, 0)))
reveal_type(bg.measured.read_loop("loop.csv"))
bg.magnetometric(bg.sphere(1), chy=1)
bg.no_such_name
"""


def test_the_stub_has_each_name_from_its_home():
    """The package hands out its names lazily, so a type checker sees only the stub, which must list the same ones."""
    stub = ast.parse(Path(bg.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    names_by_module = {node.module: sorted(alias.name for alias in node.names) for node in imports}
    expected = {home: sorted(names) for home, names in bg._HOMES.items()}
    # The line `from . import ...` has no module.
    expected[None] = bg._MODULES
    assert names_by_module == expected
    assignment_of_all = stub.body[-1]
    assert sorted(ast.literal_eval(assignment_of_all.value)) == bg.__all__


@pytest.mark.slow
def test_mypy_understands_a_users_program(tmp_path, monkeypatch):
    """It must reveal the four types, and find the two mistakes at the program's end."""
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(tmp_path)
    package_parent = Path(bg.__file__).parents[1]
    is_checkout = (package_parent / "pyproject.toml").exists()
    if is_checkout:
        monkeypatch.setenv("MYPYPATH", str(package_parent))
    report, _, _ = api.run(["--follow-imports=silent", "--ignore-missing-imports", "-c", PROGRAM])
    lines = report.splitlines()
    expected = "VectorField", "float", "numpy.ndarray", "Loop", 'keyword argument "chy"'
    assert all(part in line for part, line in zip(expected, lines, strict=False)), lines
    assert 'no attribute "no_such_name"' in lines[-2]
    assert lines[-1].startswith("Found 2 errors")
