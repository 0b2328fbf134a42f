import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support.bodies import l_shape, lumpy_ellipsoid, rotation

import beleggia as bg
from beleggia import plot

M = (0, 0, 1e5)


@pytest.fixture(autouse=True)
def drawn_and_closed():
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), dpi=30)
    plt.close("all")


@pytest.fixture(scope="module")
def field():
    # Some points lie on edges, where the tensor is ten times its usual size.
    return bg.tensor_field(l_shape(), bg.Grid((57, 49, 25), 0.25))


def test_a_section_shows_the_right_values_on_a_centred_scale(field):
    ax = plt.subplots()[1]
    assert plot.section(field, "xy", "z", 1.0, unit="$nm$", ax=ax) is ax.figure
    image = ax.images[0]
    assert np.array_equal(image.get_array(), field["xy"][:, :, 16].T) and image.origin == "lower"
    assert list(image.get_extent()) == [-7.125, 7.125, -6.125, 6.125]
    assert -image.norm.vmin == image.norm.vmax < 0.5 < 3 < np.abs(image.get_array()).max()
    assert ax.get_xlabel() == r"$x$ (\$nm\$)"
    outline = np.array(ax.collections[0].get_segments())
    assert np.linalg.norm(np.diff(outline, axis=1), axis=2).sum() == pytest.approx(30)


@pytest.mark.parametrize("quantity", ["trace", "H", "Bz"])
def test_fields_come_with_lines(field, quantity):
    ax = plot.section(field, quantity, "y", M=M).axes[0]
    assert bool(ax.patches) == (quantity != "trace")


def test_profile_and_relief(field):
    ax = plot.profile(field, ["zz", "trace"], "y", through=(-2, 0, 1)).axes[0]
    assert np.array_equal(ax.lines[0].get_ydata(), field["zz"][20, :, 16])
    assert plot.surface(field).axes[0].get_zlabel() == "$N_{zz}$"


@pytest.mark.parametrize(
    "body",
    [bg.tetrahedron(9), bg.Cylinder(3, 5).rotated(rotation(0)), bg.sphere(4), bg.Polyhedron(*lumpy_ellipsoid(3, 9))],
    ids=repr,
)
def test_every_kind_of_body_is_drawn(body):
    field = bg.tensor_field(body, bg.Grid(21, 0.6))
    assert sum(bool(ax.images and ax.collections) for ax in plot.components(field).axes) == 7
    assert len(plot.glyphs(field).axes[0].collections) == 3


def test_figure_3_draws_m_h_and_b():
    ax = plot.field_vectors(np.diag([0.4, 0.4, 0.2]), [(3, 0, 4)]).axes[0]
    np.testing.assert_allclose(
        [(arrow.U[0], arrow.V[0]) for arrow in ax.collections], [(0.6, 0.8), (-0.24, -0.16), (0.36, 0.64)]
    )


def test_the_energy_map_marks_the_easy_axis():
    turn = np.array([[1, 0, 1], [0, np.sqrt(2), 0], [-1, 0, 1]]) / np.sqrt(2)
    ax = plot.energy(bg.magnetometric(bg.box(1, 2, 3).rotated(turn)), 4e5, metres=1e-9).axes[0]
    np.testing.assert_allclose(sorted(ax.lines[0].get_xydata().tolist()), [(0, 45), (180, 135)], atol=1e-5)
    assert plot.energy_map(bg.magnetometric(bg.tetrahedron(1))).axes[0].texts[0].get_text() == "isotropic"
    assert plot.energy_map(bg.magnetometric(bg.Cylinder(5, 1))).axes[0].lines[0].get_label() == "easy plane"


def test_refusals(field):
    for draw, complaint in (
        (lambda: plot.section(field, "H"), "M must"),
        (lambda: plot.section(field, "xw"), "quantity"),
        (lambda: plot.section(field, at=99), "on the grid"),
        (lambda: plot.surface(field, at=2.9), "inside the body"),
        (lambda: plot.glyphs(field, every=1), "every"),
        (lambda: plot.glyphs(field, ax=plt.subplots()[1]), "3d"),
    ):
        with pytest.raises(bg.InputError, match=complaint):
            draw()


def test_measured_data_get_the_panels_that_fit_them():
    def panels(applied, signal, **conditions):
        loop = bg.measured.Loop.from_arrays(applied, signal, "A/m", "A/m", **conditions)
        return bg.plot.loop(bg.measured.correct(loop, N=0.25)).axes

    H, T = np.linspace(-1e6, 1e6, 201), np.linspace(2, 10, 201)
    whole, low = panels(H, 1e5 * np.tanh(H / 5e4))
    assert 4e1 < low.get_xlim()[1] < 0.1 * whole.get_xlim()[1]
    (only,) = panels(0 * H + 100, -10 * T, temperature=T)
    assert "$T$" in only.get_xlabel() and only.lines[-1].get_ydata()[-1] == pytest.approx(-0.8)
    real, imaginary = panels(0 * H + 1, 0 * H + 1j, frequency=10**T)
    assert real.get_xscale() == "log" and imaginary.lines[-1].get_ydata()[0] == pytest.approx(16 / 17)
