"""Units are understood in any spelling, and a field is not silently taken for a magnetization."""

from itertools import product

import numpy as np
import pytest
from support.answers import MU_0
from support.magnetization_files import ovf, vtk_grid
from support.magnets import vortex
from support.simulated_sample import (
    ALONG_Z,
    DIRECTIONS,
    MS,
    SPACING,
    assert_close,
    assert_is_array,
    read,
    zones,
)

import beleggia as bg

# Units


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *product(["nm", "NM", "nanometers", "Nanometre", '"nm"', "{nm}", "[nm]", "1e-9 m"], [1e-9]),
        *product(["um", "µm", "μm", "micron", "Microns", "micrometer", r"$\mu$m"], [1e-6]),
        *product(["Å", "\u212b", "angstrom", "Ångström", "100 pm"], [1e-10]),
        *product(["m", "M", "meters"], [1]),
        ("MM", 1e-3),
        ("cm", 1e-2),
    ],
)
def test_spellings_of_lengths(written, unit, metres):
    path = written("m.ovf", ovf([MS * DIRECTIONS], np.divide(SPACING, metres), meshunit=unit))
    assert_is_array(read(path), MS * DIRECTIONS)


@pytest.mark.parametrize(
    ("names", "sides", "warning"),
    [
        ('"X [NM]","Y [NM]","Z [NM]"', [1e-9] * 3, None),
        ('"x/nm","y/nm","z/um"', [1e-9, 1e-9, 1e-6], None),
        ('"X_nm","Y_nm","Z_nm"', [1e-9] * 3, None),
        ('"X (nm)","Y","Z"', [1e-9] * 3, None),
        ('"X (lex)","Y (lex)","Z (lex)"', [1] * 3, "'lex', is not known"),
    ],
)
def test_lengths_in_tecplots_names(written, names, sides, warning):
    text = zones((np.eye(4, 3), np.array([[0, 1, 2, 3]]))).replace('"X","Y","Z"', names)
    np.testing.assert_allclose(read(written("m.tec", text), Ms=MS, warning=warning).bounds[1], sides, rtol=1e-12)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *product(["a/m", "{A/m}", "'A/m'", "A m^-1", "{A m-1}", "A·m⁻¹", "A / m", "Ampere/meter", "(A/m)"], [1]),
        *product(["kA/m", "KA/M", "emu/cc", "emu/cm³", "emu cm^-3"], [1e3]),
        ("MA/m", 1e6),
        ("mA/m", 1e-3),
        ("A/cm", 100),
        ("Tesla", 1 / MU_0),
        ("mT", 1e-3 / MU_0),
        *product(["Ms", "M/Ms", "{}", '""', "none", "dimensionless", "arb. units", "1.0"], [None]),
    ],
)
def test_spellings_of_magnetizations(written, version, unit, size):
    """`size` is the unit in A/m, or None if it marks unit vectors, which need the user's Ms."""
    path = written("m.ovf", ovf([MS * DIRECTIONS / (size or MS)], SPACING, version=version, unit=unit))
    assert_is_array(read(path, Ms=None if size else MS), MS * DIRECTIONS, allowed=1e-9)


@pytest.mark.parametrize("unit", ["Oe", "G", "rad/s", "A/m^2", "J/m3", "N/m3", "m", "Am"])
def test_other_units_are_refused(written, unit):
    with pytest.raises(bg.InputError, match="must be in A/m"):
        read(written("m.ovf", ovf([DIRECTIONS], SPACING, unit=unit)), Ms=MS)


# Fields


@pytest.mark.parametrize(
    "title",
    [
        *["Oxs_Demag::Field", "Oxs_SpinXferEvolve:evolver:Spin torque", "Oxs_RungeKuttaEvolve::dm/dt", "B_demag"],
        *["Oxs_SpinXferEvolve::Total field", "Oxs_CGEvolve::mxHxm", "Oxs_CGEvolve::H", "Heff", "H (A/m)", "LLtorque"],
        *["C:/runs/spin-Oxs_UZeeman-Field-00-0000001.ovf", "/runs/a.ohf", "Demagnetization field", "Field of a wire"],
        *["magnet:exchange_field", "antiferromagnet_1:neel_vector", "Energy density", "anisU", "stray field 300 K"],
    ],
)
def test_a_fields_title_warns_and_does_not_refuse(written, title):
    path = written("a.ovf", ovf([MS * DIRECTIONS], SPACING, title=title))
    assert_is_array(read(path, warning="may hold a field"), MS * DIRECTIONS)


@pytest.mark.parametrize(
    "title",
    [
        *["Field", "m_full", "Oxs_MinDriver::Spin", "ferromagnet_1:full_magnetization", "SPIRIT Version 2.2", ""],
        *["/demag/field-Oxs_TimeDriver-Magnetization-00-0000001.omf", "test.field0000-pass00000.omf", "zero field"],
        *["Magnetization in an applied field", "magnetization field", "vector field"],
    ],
)
def test_a_magnetizations_title_gives_no_warning(written, title):
    assert_is_array(read(written("a.ovf", ovf([MS * DIRECTIONS], SPACING, title=title))), MS * DIRECTIONS)


def test_a_field_with_no_name_shows_by_its_lengths(written):
    """Ubermag gives everything the title Field, and often no unit."""
    points = bg.Grid((8, 7, 3), 0.3, (0.1, 0.2, 1.5)).points()
    H = bg.Magnets(bg.sphere(1), (0, 0, MS)).H(points)
    read(written("a.ovf", ovf([H], SPACING, title="Field", unit="None")), warning="vary throughout")
    read(written("a.ovf", ovf([MU_0 * H], SPACING, title="Field", unit="None")), Ms=MS, warning="no unit vectors")
    read(written("a.ovf", ovf([9e6 * DIRECTIONS], SPACING, title="Field")), warning="as in no material")
    two_materials = vortex(points) * np.where(points[..., :1] > 0, 1, 0.3)
    assert_close(read(written("a.ovf", ovf([two_materials], SPACING, title="Field"))).M, two_materials)


def test_a_spin_torque_is_not_taken_for_the_spins(written):
    arrays = {"spin_torque": [(1, 0, 0)], "demagnetization field": [(0, 1, 0)], "state": [ALONG_Z]}
    assert_close(read(written("m.vti", vtk_grid((2, 2, 2), SPACING, {}, arrays)), Ms=MS).M[0, 0, 0], MS * ALONG_Z)
