"""Remake the tables of validation.md, below its "## Tables" line: python docs/validate.py"""

import csv
from pathlib import Path

import numpy as np

import beleggia as bg

PAGE = Path(__file__).with_name("validation.md")
DATA = PAGE.parents[1] / "tests" / "data"
MARK = "## Tables\n"


def rows_of(name):
    with (DATA / f"{name}.csv").open() as stream:
        return list(csv.DictReader(stream))


def section(title, note, header, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    return f"\n### {title}\n\n" + (f"{note}\n\n" if note else "") + "\n".join(lines) + "\n"


def factor(body, kind, axis=2, chi=0.0):
    return bg.fluxmetric(body, chi=chi) if kind == "fluxmetric" else bg.magnetometric(body, chi=chi).tensor[axis, axis]


def chen_value(row):
    if "table" not in row:
        p = float(row["c_over_a"])
        if row["section"] == "ellipse":
            return bg.analytic.elliptic_bar(p)
        return getattr(bg.analytic, f"bar_{row['factor']}")(p, float(row["chi"]))
    a = np.sqrt(float(row["a_over_b"]))
    shape = bg.box if row["body"] == "box" else bg.Ellipsoid
    return factor(shape(a, 1 / a, float(row["c_over_sqrt_ab"])), row["factor"])


def chen():
    rows = [row | {"ours": chen_value(row)} for row in rows_of("chen-tables-1-3") + rows_of("chen-table-4")]
    summary, misprints = [], []
    titles = {"I": "prisms, fluxmetric", "II": "prisms, magnetometric", "III": "ellipsoids", "IV": "infinite bars"}
    for number, title in titles.items():
        own = [row for row in rows if row.get("table", "IV") == number]
        exact = max(abs(row["ours"] / float(row["computed"]) - 1) for row in own)
        printed = max(abs(row["ours"] / float(row["printed"]) - 1) for row in own if row["misprint"] == "0")
        summary.append([f"{number}: {title}", len(own), f"{exact:.0e}", f"{printed:.0e}"])
        for row in (row for row in own if row["misprint"] == "1"):
            place = (
                f"fluxmetric, χ = ∞, c/a = {row['c_over_a']}"
                if number == "IV"
                else f"a/b = {row['a_over_b']}, c/√ab = {row['c_over_sqrt_ab']}"
            )
            misprints.append([number, place, f"{float(row['printed']):.4g}", f"{row['ours']:.6g}"])
    note = "The largest relative differences. The prisms go through the general code for polyhedra."
    header = ["Table", "Rows", "From their formula in 50 digits", "From the printed figure, misprints aside"]
    return section("Chen, Pardo and Sanchez", note, header, summary) + section(
        "Their misprints", "", ["Table", "Entry", "Printed", "Ours"], misprints
    )


def aharoni():
    rows = []
    for row in rows_of("aharoni-table-1"):
        p = float(row["aspect"])
        spheroid, prism = (factor(shape(1, 1, p), "magnetometric") for shape in (bg.Ellipsoid, bg.box))
        rows.append([f"{p:g}", row["spheroid"], f"{spheroid:.7f}", row["prism"], f"{prism:.7f}"])
    return section("Aharoni, Table I", "", ["Aspect", "Spheroid", "Ours", "Square prism", "Ours"], rows)


def goldfarb():
    cylinders, text, doubtful = {}, "", []
    for number, title in (("1", "spheroids"), ("2", "cylinders, magnetometric"), ("3", "cylinders, fluxmetric")):
        cells, largest = {}, 0.0
        for row in (row for row in rows_of("goldfarb-tables") if row["table"] == number):
            aspect, axis, chi = float(row["aspect"]), "xyz".index(row["axis"]), float(row["chi"])
            body = (
                bg.Ellipsoid(1, 1, aspect)
                if number == "1"
                else cylinders.setdefault(aspect, bg.Cylinder(1, 2 * aspect))
            )
            ours, name = factor(body, row["factor"], axis, chi), f"N_{row['axis']}({row['chi'].replace('inf', '∞')})"
            cells.setdefault(row["aspect"], {})[name] = f"{row['printed']} / {ours:#.5g}"
            largest = max(largest, abs(ours / float(row["printed"]) - 1))
            if abs(ours - float(row["printed"])) > 0.75 * 10.0 ** -len(row["printed"].partition(".")[2]):
                doubtful.append(
                    [number, f"{name}, aspect {aspect:g}", row["printed"], converged(body, row["factor"], axis, chi)]
                )
        header = ["Aspect", *next(iter(cells.values()))]
        note = f"Printed / ours, with χ in brackets. The largest relative difference is {largest:.0e}."
        text += section(
            f"Goldfarb, Table {number}: {title}", note, header, [[key, *row.values()] for key, row in cells.items()]
        )
    note = "Ours is computed with `tol=1e-7`."
    header = ["Table", "Entry", "Printed", "Ours"]
    return text + section("Where the last printed digit differs", note, header, doubtful)


def converged(body, kind, axis, chi):
    if kind == "fluxmetric":
        return f"{bg.fluxmetric(body, 'xyz'[axis], chi=chi, tol=1e-7):.7f}"
    return f"{bg.magnetometric(body, chi=chi, tol=1e-7).tensor[axis, axis]:.7f}"


def cube_and_bars():
    cube = bg.box(1, 1, 1)
    means = {(chi, known): bg.magnetometric(cube, chi=chi) for chi, known in ((np.inf, 0.27440073), (-1, 0.38965429))}
    rows = [[f"{chi:g}", known, f"{mean.factors[0]:.8f}", f"{mean.error:.0e}"] for (chi, known), mean in means.items()]
    note = "Against Helsing and Perfekt (arXiv:1203.5997), quoted second-hand."
    text = section("The cube", note, ["χ", "Published", "Ours", "`mean.error`"], rows)
    lengths = np.array([8, 16, 32])
    bars, rows = [bg.box(1, length, 1) for length in lengths], []
    for kind in ("magnetometric", "fluxmetric"):
        found = [factor(bar, kind, chi=np.inf) for bar in bars]
        brown = getattr(bg.analytic, f"bar_{kind}")(1, np.inf)
        rows.append([kind, *(f"{value:.5f}" for value in (*found, np.polyfit(1 / lengths, found, 2)[-1], brown))])
    header = ["Across a square bar", *(f"Length {length}" for length in lengths), "Extrapolated", "Brown"]
    return text + section("A lengthening bar at χ = ∞", "", header, rows)


def huang():
    slab, block = bg.box(80, 80, 4), bg.box(10, 10, 4)
    cases = [
        ("80 × 80 × 4, centre", 0.9, slab, (0.5, 0.5)),
        ("80 × 80 × 4, edge", 0.55, slab, (39.5, 0.5)),
        ("80 × 80 × 4, corner", 0.35, slab, (39.5, 39.5)),
        ("10 × 10 × 4, centre", 0.65, block, (0.5, 0.5)),
    ]
    rows = [[name, text, f"{bg.tensor_at(body, (*cell, 0.5))[2, 2]:.5f}"] for name, text, body, cell in cases]
    note = "N_zz in the cells beside the mid-plane. The paper's text gives only rough figures."
    return section("Huang and Pardavi-Horvath", note, ["Slab and cell", "Text", "Ours"], rows)


if __name__ == "__main__":
    tables = chen() + aharoni() + goldfarb() + cube_and_bars() + huang()
    PAGE.write_text(PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + tables, encoding="utf-8")
