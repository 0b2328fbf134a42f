import warnings

import numpy as np
import pytest
from support.bodies import rotation

import beleggia as bg
from beleggia import measured
from beleggia.measured import Loop, correct

REAL = np.array([-1, -0.6, -1e-5, 1e-7, 0.3, 4, 60, 3000])
COMPLEX = np.array([-0.99 + 0.02j, -0.5 + 0.3j, 1e-4j, 2 + 2j, 50 + 5j, 100 + 900j])


def measured_loop(external):
    return Loop.from_arrays(
        np.full(len(external), 2.0), 2 * external, "A/m", "A/m", temperature=np.arange(len(external)) + 1
    )


def along(tensor, chi, axis):
    return axis @ np.linalg.solve(np.eye(3) / chi + tensor, axis) / (axis @ axis)


@pytest.mark.parametrize("chis", [REAL, COMPLEX], ids=["real", "complex"])
@pytest.mark.parametrize(("axes", "axis"), [((1, 2, 5), (1, 1, 1)), ((500, 500, 1), (0.035, 0, 1))])
def test_a_tilted_ellipsoid_comes_back(axes, axis, chis):
    tensor, axis = np.diag(bg.analytic.ellipsoid(*axes)), np.array(axis, float)
    loop = measured_loop(np.array([along(tensor, chi, axis) for chi in chis]))
    body, axis = bg.Ellipsoid(*axes).rotated(rotation(0)), rotation(0) @ axis
    np.testing.assert_allclose(correct(loop, body, axis=axis, chi="auto").chi_internal, chis, rtol=1e-8)
    if chis is REAL:
        for row in (0, 6):
            with warnings.catch_warnings(action="ignore"):
                assert correct(loop, body, axis=axis, chi=chis[row]).chi_internal[row] == pytest.approx(chis[row])


def test_a_tilted_cylinder_comes_back(compiled):
    body, axis = bg.Cylinder(1, 4), np.array([1.0, 0, 2])
    loop = measured_loop(np.array([along(bg.magnetometric(body, chi=chi).tensor, chi, axis) for chi in REAL]))
    result = correct(loop, body, axis=axis, chi="auto")
    np.testing.assert_allclose(1 / result.chi_internal, 1 / REAL, atol=result.N_error, rtol=1e-9)
    assert result.N_error < 1e-3 and np.ptp(result.N) > 0.05


def test_a_cylinder_at_complex_chi_against_rings_of_poles(compiled):
    # From a high-order Nyström solution, good to 1e-7.
    factors = [0.23285644 - 0.00248113j, 0.19442927 - 0.01225087j, 0.18186425 - 0.00000223j]
    factors += [0.15653412 - 0.00800575j, 0.14238979 - 0.00014221j, 0.14092181 - 0.00008500j]
    result = correct(measured_loop(1 / (1 / COMPLEX + factors)), bg.Cylinder(1, 4), chi="auto")
    np.testing.assert_allclose(1 / result.chi_internal, 1 / COMPLEX, atol=result.N_error + 1e-7, rtol=1e-9)
    assert np.abs(result.N.imag).max() > 0.01 > 100 * result.N_error


def test_a_curve_without_hysteresis_and_one_with():
    H = np.concatenate([np.linspace(-3e4, 3e4, 61), np.linspace(3e4, -3e4, 61)])
    factor, body = bg.analytic.ellipsoid(1, 1, 2)[2], bg.Ellipsoid(1, 1, 2)
    M = 4e5 * np.tanh(H / 5e3)
    result = correct(Loop.from_arrays(H + factor * M, M, "A/m", "A/m"), body, chi="auto")
    np.testing.assert_allclose(result.H_internal, H, atol=1e-6)
    M = 4e5 * np.tanh((H + np.repeat([-1e4, 1e4], 61)) / 5e3)
    with pytest.raises(bg.InputError, match=r"hysteresis.*--chi 0.*--chi inf"):
        correct(Loop.from_arrays(H + factor * M, M, "A/m", "A/m"), body, chi="auto")


@pytest.mark.parametrize(
    ("loop", "options", "warning"),
    [
        (measured_loop(np.array([1.0, 3.5])), {"N": 1 / 3}, "1.17 times 1/N"),
        (measured_loop(np.array([-1.0, -1.8])), {"N": 1 / 3}, "χ falls to -1.12"),
        (measured_loop(np.array([-1.0, -1.8])), {"body": bg.sphere(1), "chi": "auto"}, "below -1"),
        (measured_loop(np.array([1.0, 3.5 + 0.1j])), {"body": bg.sphere(1), "chi": "auto"}, "times 1/N"),
        (Loop.from_arrays([0, 1, 2], [0, -2, -4], "A/m", "A/m"), {"N": 0.1}, "below -1"),
        (Loop.from_arrays([1e8], [40], "A/m", "emu"), {"N": 0.1, "volume": 1e-9}, "beyond any material"),
        (
            Loop.from_arrays([1], [1e-9], "A/m", "emu"),
            {"body": bg.sphere(1), "unit": "mm", "flux": True},
            "whole sample",
        ),
    ],
)
def test_results_that_cannot_be_right(loop, options, warning):
    with pytest.warns(bg.AccuracyWarning, match=warning):
        correct(loop, **options)


@pytest.mark.filterwarnings("error")
def test_noise_and_a_square_loop_are_no_cause_for_warnings():
    random, H = np.random.default_rng(0), 1e6 * np.cos(np.linspace(0, 2 * np.pi, 4000))
    M = 8e5 * np.tanh((H + np.repeat([3e5, -3e5], 2000)) / 2e4)
    correct(
        Loop.from_arrays(H + M / 3 + random.normal(0, 50, 4000), M + random.normal(0, 500, 4000), "A/m", "A/m"), N=1 / 3
    )


def test_complex_susceptibilities():
    chi = np.array([0, -1 + 0.5j, 3 + 4j])
    external = measured.external_susceptibility(chi, 0.25)
    np.testing.assert_allclose(external, chi / (1 + 0.25 * chi))
    np.testing.assert_allclose(measured.internal_susceptibility(external, 0.25), chi)


def test_curves_are_told_apart_by_their_conditions():
    up, sweep = np.linspace(2, 300, 400), 1e6 * np.cos(np.linspace(0, 2 * np.pi, 300))
    noise = np.random.default_rng(0).normal(0, 0.01, 2200)
    T = np.concatenate([up, up[::-1], up, up, np.full(300, 5), np.full(300, 50)]) + noise
    H = np.concatenate([np.full(1200, 8e3), np.full(400, 8e4), sweep, sweep])
    loop = Loop.from_arrays(H, H, "A/m", "A/m", temperature=T)
    assert [curve.swept for curve in loop.curves] == ["temperature"] * 4 + ["field"] * 2
    np.testing.assert_allclose([len(curve.rows) for curve in loop.curves], [400] * 4 + [300] * 2, atol=1)
    T, f = np.repeat(up, 3), np.tile([10, 100, 1000], 400)
    assert (
        Loop.from_arrays(f * 0 + 1, f + 0j, "Oe", "emu", temperature=T, frequency=f).curve.tolist() == [1, 2, 3] * 400
    )


@pytest.mark.parametrize(
    ("title", "factor"),
    [
        *((f"m ({unit})", 1e-6) for unit in ("10^-3 emu", "10⁻³ emu", "x1e-3 emu", "10-3 emu", "0.001 emu", "memu")),
        ("m / 10³ emu", 1),
        ("mag / E-3 emu / g", 1e-3),
        ("M (A m² kg⁻¹)", 1),
        ("M (MA/m)", 1e6),
        ("4*pi*M (G)", 1e3 / (4 * np.pi)),
    ],
)
def test_a_factor_in_the_unit_is_applied(written, title, factor):
    assert measured.read_loop(written("a.csv", f"H (Oe),{title}\n1,2\n")).signal == pytest.approx(2 * factor)


@pytest.mark.parametrize(
    "title",
    [
        "M x 10^3 (emu)",
        "Moment*1000 (emu)",
        "Moment (emu x 10^-3)",
        "10³ m (emu)",
        "Moment ×10⁻³ [emu]",
        "Moment (1e-3) (emu)",
    ],
)
def test_a_factor_that_could_go_either_way_is_refused(written, title):
    path = written("a.csv", f"H (Oe),{title}\n1,2\n")
    with pytest.raises(bg.InputError, match="--moment-unit"):
        measured.read_loop(path)
    assert measured.read_loop(path, moment_unit="1e-3 emu").signal == pytest.approx(2e-6)


@pytest.mark.parametrize(
    ("titles", "options", "external"),
    [
        ("T (K),χ' (SI),χ'' (SI)", {}, 0.2 + 0.1j),
        ("T (K),chi′ (emu/g Oe),chi″ (emu/g Oe)", {}, 4 * np.pi * 5 * (0.2 + 0.1j)),
        ("f (Hz),m' (emu),m\" (emu)", {"field": 2, "field_unit": "kOe"}, 4 * np.pi * (0.2 + 0.1j) / 2),
        ("T (K),susceptibility,other", {"moment_unit": "cgs"}, 4 * np.pi * 0.2),
    ],
)
def test_tables_of_susceptibility(written, titles, options, external):
    loop = measured.read_loop(written("a.csv", f"{titles}\n5,0.2,0.1\n9,0.1,0\n"), **options)
    result = correct(loop, N=0.01, **({"volume": 1e-9} if loop.kind == "moment" else {"density": 5e3}))
    assert result.chi_internal[0] == pytest.approx(external / (1 - 0.01 * external))


def test_a_workbook_of_several_sheets_asks_which(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for name, moment in (("cold", 2), ("warm", 1)):
        for row in (["A title"], [], ["H (A/m)", "M (A/m)"], [5, moment]):
            (book[name] if name in book else book.create_sheet(name)).append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(bg.InputError, match="'cold', 'warm': choose with --sheet"):
        measured.read_loop(tmp_path / "a.xlsx")
    assert measured.read_loop(tmp_path / "a.xlsx", sheet="warm").signal == [1]
