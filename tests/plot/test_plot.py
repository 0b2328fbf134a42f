"""Each picture shows the right data, and can be drawn."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support.bodies import l_shape, lumpy_ellipsoid, rotation

import beleggia as bg
from beleggia import plot


@pytest.fixture(autouse=True)
def draw_figures():
    """Draw every figure that a test leaves, since Matplotlib finds many faults only then."""
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), dpi=30)


@pytest.fixture(scope="module")
def field():
    # Some points lie on edges, where the tensor is ten times its usual size.
    return bg.tensor_field(l_shape(), bg.Grid((57, 49, 25), 0.25))


def test_a_section_shows_the_right_values_on_a_centred_scale(field):
    figure, ax = plt.subplots()
    assert plot.section(field, "xy", "z", 1.0, unit="$nm$", ax=ax) is figure
    image = ax.images[0]
    # The plane z = 1 is four steps above the middle one, which has the index 12.
    assert np.array_equal(image.get_array(), field["xy"][:, :, 16].T)
    assert image.origin == "lower"
    assert list(image.get_extent()) == [-7.125, 7.125, -6.125, 6.125]
    assert ax.get_xlabel() == r"$x$ (\$nm\$)"

    # The values on the edges do not stretch the scale.
    assert image.norm.vmin == -image.norm.vmax
    assert image.norm.vmax < 0.5
    assert np.abs(image.get_array()).max() > 3

    segments = np.array(ax.collections[0].get_segments())
    perimeter = np.linalg.norm(np.diff(segments, axis=1), axis=2).sum()
    assert perimeter == pytest.approx(30)


@pytest.mark.parametrize("quantity", ["trace", "H", pytest.param("Bz", marks=pytest.mark.slow)])
def test_fields_come_with_lines(field, quantity):
    ax = plot.section(field, quantity, "y", M=(0, 0, 1e5)).axes[0]
    has_arrowheads = bool(ax.patches)
    assert has_arrowheads == (quantity != "trace")


def test_a_profile_shows_the_line_through_its_point(field):
    ax = plot.profile(field, ["zz", "trace"], "y", through=(-2, 0, 1)).axes[0]
    assert np.array_equal(ax.lines[0].get_ydata(), field["zz"][20, :, 16])


def test_a_relief_shows_n_zz_by_default(field):
    assert plot.surface(field).axes[0].get_zlabel() == "$N_{zz}$"


BODIES = [
    bg.tetrahedron(9),
    bg.Cylinder(3, 5).rotated(rotation(0)),
    bg.sphere(4),
    bg.Polyhedron(*lumpy_ellipsoid(3, 9)),
]


@pytest.mark.slow
@pytest.mark.parametrize("body", BODIES, ids=repr)
def test_every_kind_of_body_is_outlined_in_seven_panels(body):
    figure = plot.components(bg.tensor_field(body, bg.Grid(21, 0.6)))
    outlined_images = [ax for ax in figure.axes if ax.images and ax.collections]
    assert len(outlined_images) == 7


@pytest.mark.parametrize(
    "body",
    [body if isinstance(body, bg.Cylinder) else pytest.param(body, marks=pytest.mark.slow) for body in BODIES],
    ids=repr,
)
def test_every_kind_of_body_gets_ellipsoids_rods_and_edges(body):
    figure = plot.glyphs(bg.tensor_field(body, bg.Grid(21, 0.6)))
    assert len(figure.axes[0].collections) == 3


def test_figure_3_draws_m_h_and_b():
    """The arrows are the x and z components of m, -N m and m - N m."""
    ax = plot.field_vectors(np.diag([0.4, 0.4, 0.2]), [(3, 0, 4)]).axes[0]
    tips = [(arrow.U[0], arrow.V[0]) for arrow in ax.collections]
    np.testing.assert_allclose(tips, [(0.6, 0.8), (-0.24, -0.16), (0.36, 0.64)])


@pytest.mark.parametrize("draw", [plot.energy_map, pytest.param(plot.energy, marks=pytest.mark.slow)])
def test_the_energy_map_marks_the_easy_axis(draw):
    """The box's longest side is turned by 45° from z toward x. The marks are at (azimuth, polar angle)."""
    turn = np.array([[1, 0, 1], [0, np.sqrt(2), 0], [-1, 0, 1]]) / np.sqrt(2)
    mean = bg.magnetometric(bg.box(1, 2, 3).rotated(turn))
    ax = draw(mean, 4e5, metres=1e-9).axes[0]
    marks = sorted(ax.lines[0].get_xydata().tolist())
    np.testing.assert_allclose(marks, [(0, 45), (180, 135)], atol=1e-5)


def test_the_energy_map_of_a_tetrahedron_is_isotropic():
    ax = plot.energy_map(bg.magnetometric(bg.tetrahedron(1))).axes[0]
    assert ax.texts[0].get_text() == "isotropic"


@pytest.mark.slow
def test_the_energy_map_of_a_disc_marks_an_easy_plane():
    ax = plot.energy_map(bg.magnetometric(bg.Cylinder(5, 1))).axes[0]
    assert ax.lines[0].get_label() == "easy plane"


@pytest.mark.parametrize(
    ("draw", "complaint"),
    [
        (lambda field: plot.section(field, "H"), "M must"),
        (lambda field: plot.section(field, "xw"), "quantity"),
        (lambda field: plot.section(field, at=99), "on the grid"),
        (lambda field: plot.surface(field, at=2.9), "inside the body"),
        (lambda field: plot.glyphs(field, every=1), "every"),
        (lambda field: plot.glyphs(field, ax=plt.subplots()[1]), "3d"),
    ],
)
def test_refusals(field, draw, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        draw(field)


def panels_of(H, M, **conditions):
    """Correct data in A/m with N = 1/4, and give the panels of their picture."""
    loop = bg.measured.Loop.from_arrays(H, M, "A/m", "A/m", **conditions)
    return plot.loop(bg.measured.correct(loop, N=0.25)).axes


def test_a_loop_gets_a_second_panel_on_its_low_fields():
    H = np.linspace(-1e6, 1e6, 201)
    all_fields, low_fields = panels_of(H, 1e5 * np.tanh(H / 5e4))
    assert 40 < low_fields.get_xlim()[1] < 0.1 * all_fields.get_xlim()[1]


def test_a_sweep_of_the_temperature_gets_one_panel_of_chi():
    """The last row has an external χ of -1, and so an internal one of -1 / (1 + 1/4)."""
    T = np.linspace(2, 10, 201)
    (panel,) = panels_of(np.full(201, 100.0), -10 * T, temperature=T)
    assert "$T$" in panel.get_xlabel()
    assert panel.lines[-1].get_ydata()[-1] == pytest.approx(-0.8)


def test_a_spectrum_gets_a_panel_for_each_part_of_chi():
    """An external χ of i gives an internal one of i / (1 - i/4) = (-4 + 16 i) / 17."""
    real, imaginary = panels_of(np.ones(201), np.full(201, 1j), frequency=np.logspace(2, 10, 201))
    assert real.get_xscale() == "log"
    assert imaginary.lines[-1].get_ydata()[0] == pytest.approx(16 / 17)
