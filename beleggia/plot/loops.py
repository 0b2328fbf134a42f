"""Measured data before and after their correction."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..measured import curves
from . import figures
from .ticks import space_log_ticks, space_ticks

if TYPE_CHECKING:
    from ..measured import CorrectedLoop

ABSCISSAE = {
    curves.TEMPERATURE: ("$T$ (K)", 1.0),
    curves.FREQUENCY: ("$f$ (Hz)", 1.0),
    curves.BIAS: ("steady field (kA/m)", 1e-3),
}
MOST_IN_LEGEND = 8
# Curves of fewer rows show each of them.
FEW_ROWS = 40
# In inches: with a curve's conditions, a name this wide still fits within a panel.
NAME_WIDTH = 2.0
MOST_LETTERS = 30
# A logarithmic axis over a smaller ratio may have less than two powers of ten to label.
TWO_DECADES = 100


def loop(corrected: "CorrectedLoop", *, title: str | None = None, ax: Any = None) -> Figure:
    """M against both fields, with a second panel on the low ones; or χ against what was swept.

    Parameters
    ----------
    corrected : CorrectedLoop
        From `correct`.
    title : str, optional
        Shown as it is, in several lines if it is long.
    ax : matplotlib.axes.Axes, optional
        Gets the first panel alone.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> loop = bg.measured.Loop.from_arrays([0, 200], [0, 0.3], "kA/m", "emu")
    >>> corrected = bg.measured.correct(loop, bg.box(1, 1, 1), unit="mm")
    >>> bg.plot.loop(corrected).savefig("loop.png")
    """
    panels: list[Callable[[Any], None]] = []
    shown = [curve for curve in corrected.loop.curves if curve.number] or corrected.loop.curves
    for swept in dict.fromkeys(curve.swept for curve in shown):
        own = [curve for curve in shown if curve.swept == swept]
        if swept == curves.FIELD:
            panels += [partial(_against_field, corrected, own, low) for low in (False, True)]
        else:
            panels += [
                partial(_against_condition, corrected, own, part)
                for part in ("real", "imag")[: 1 + corrected.loop.is_ac]
            ]
    axes = (
        [ax]
        if ax is not None
        else figures.new_figure(0.6 + 4.6 * len(panels), 4.4).subplots(1, len(panels), squeeze=False)[0]
    )
    for panel, own_axes in zip(panels, axes, strict=False):
        own_axes.axhline(0, color="0.8", linewidth=0.6)
        space_ticks(own_axes.xaxis, own_axes.yaxis)
        panel(own_axes)
    colour = figures.RED if len(shown) == 1 else "black"
    handles = [Line2D([], [], color=figures.GREY, linestyle="--", linewidth=1), Line2D([], [], color=colour)]
    labels = ["as measured", f"corrected, $N$ = {corrected.factor_text}"]
    figure = figures.figure_of(axes[0])
    if ax is None:
        figure.suptitle(figures.wrapped(title or "", 0.9 * figure.get_figwidth()), fontsize="medium")
        figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    else:
        ax.set_title(figures.wrapped(title or "", 0.8 * ax.bbox.width / figure.dpi), pad=26, fontsize="medium")
        if ax.get_legend():
            ax.add_artist(ax.get_legend())
        ax.legend(handles, labels, loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=2, frameon=False)
    return figure


def _draw(ax: Any, corrected: "CorrectedLoop", own: list[curves.Curve], before: Any, after: Any) -> None:
    """`before` and `after` are each x and y, for all rows."""
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(own)))
    if len(own) <= MOST_IN_LEGEND:
        colours = [figures.RED, figures.BLUE, *matplotlib.colormaps["Dark2"].colors]  # type: ignore[attr-defined,assignment]
    lines = []
    for curve, colour in zip(own, colours, strict=False):
        marker = "." if len(curve.rows) < FEW_ROWS else None
        faint = {"color": figures.GREY} if len(own) == 1 else {"color": colour, "alpha": 0.55}
        ax.plot(*(values[curve.rows] for values in before), "--", linewidth=1, **faint)
        lines += ax.plot(
            *(values[curve.rows] for values in after), color=colour, linewidth=1.2, marker=marker, markersize=4
        )
    if len(corrected.loop.curves) > 1:
        listed = np.unique(np.linspace(0, len(own) - 1, MOST_IN_LEGEND).round().astype(int))
        ax.legend(
            [lines[i] for i in listed], [_label(corrected, own[i]) for i in listed], frameon=False, fontsize="small"
        )


def _shortened(name: str) -> str:
    """Keep a long name's start and end, since the names in one file often differ only at the end."""
    name = " ".join(name.split())
    shown = name
    kept = min(len(name) // 2, MOST_LETTERS // 2)
    while "\n" in figures.wrapped(shown, NAME_WIDTH, "small"):
        shown = f"{name[:kept]}…{name[-kept:]}"
        kept -= 1
    return figures.literal(shown)


def _label(corrected: "CorrectedLoop", curve: curves.Curve) -> str:
    loop, parts = corrected.loop, [_shortened(curve.name)] * bool(curve.name)
    held = {name: values for name, values in loop.conditions.items() if name != curve.swept}
    if not loop.is_ac and curve.swept != curves.FIELD and loop.has_field:
        held[curves.BIAS] = loop.applied
    for name, values in held.items():
        own, known = values[curve.rows][np.isfinite(values[curve.rows])], values[np.isfinite(values)]
        if len(own) and np.ptp(known) > 0.02 * np.abs(known).max():
            text, factor = ABSCISSAE[name]
            parts.append(f"{np.median(own) * factor:.4g} {text.partition('(')[2][:-1]}")
    return f"{curve.number}: {', '.join(parts)}" if parts else f"curve {curve.number}"


def _against_field(corrected: "CorrectedLoop", own: list[curves.Curve], low: bool, ax: Any) -> None:
    M, applied, internal = corrected.amplitudes / 1e3
    ax.axvline(0, color="0.8", linewidth=0.6)
    _draw(ax, corrected, own, (applied, M), (internal, M))
    ax.set(xlabel="$H$ (kA/m)", ylabel="$M$ (kA/m)")
    if low:
        rows = np.concatenate([curve.rows for curve in own])
        field, moment = np.abs(applied[rows]), np.abs(M[rows])
        # As far as M is still well below its largest, which takes in the coercive field and the shear.
        steep = field[moment < 0.7 * moment.max()].max(initial=0)
        widest = max(1.3 * steep, np.sort(field)[min(5, len(field) - 1)])
        widest = (widest if widest < 0.6 * field.max() else 0.25 * field.max()) or 1.0
        within = np.fmin(field, np.abs(internal[rows])) <= widest
        highest = 1.08 * moment[within].max(initial=0) or moment.max() or 1.0
        # Data in one quadrant stay there.
        ax.set(xlim=np.clip(ax.get_xlim(), -widest, widest), ylim=np.clip(ax.get_ylim(), -highest, highest))
        ax.set_title("low fields", fontsize="medium")
        if ax.get_legend():
            ax.get_legend().remove()


def _against_condition(corrected: "CorrectedLoop", own: list[curves.Curve], part: str, ax: Any) -> None:
    loop, swept = corrected.loop, own[0].swept
    if swept in ABSCISSAE:
        label, x = ABSCISSAE[swept][0], loop.conditions[swept] * ABSCISSAE[swept][1]
    else:
        label, x = ("row", np.arange(1, len(loop) + 1)) if loop.time is None else ("$t$ (s)", loop.time)
    rows = np.concatenate([curve.rows for curve in own])
    if np.isfinite(corrected.chi_external[rows]).any():
        before, after = getattr(corrected.chi_external, part), getattr(corrected.chi_internal, part)
        prime = {"real": "'", "imag": "''"}[part] * loop.is_ac
        ax.set_ylabel(rf"$\chi{prime}$ (SI)")
    else:
        before = after = corrected.M.real / 1e3
        ax.set_ylabel("$M$ (kA/m)")
    _draw(ax, corrected, own, (x, before), (x, after))
    ax.set_xlabel(label)
    if swept == curves.FREQUENCY and (x[rows] > 0).all():
        ax.set_xscale("log")
        if x[rows].max() < TWO_DECADES * x[rows].min():
            space_log_ticks(ax.xaxis)
