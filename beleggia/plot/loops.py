"""Draw measured data before their correction, dashed, and after it, solid.

The data's curves are grouped by what they sweep. Sweeps of the field get two panels of M against H, one of them on the
low fields. Any other sweep gets a panel of χ, and AC data get a second one for its imaginary part. The data's arrays
have one entry for each row of the file, and a curve's `rows` index them.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..measured import curves
from . import colours, figures
from .curve_labels import CONDITION_AXES, curve_label
from .ticks import space_log_ticks, space_ticks
from .user_text import wrapped

if TYPE_CHECKING:
    from ..measured import CorrectedLoop, Loop

# H and M are shown in kA/m.
KILO = 1e3
# A longer legend would cover the curves, so of more curves only so many are listed, evenly spread.
MOST_IN_LEGEND = 8
# Curves of fewer rows show each of them as a dot.
FEW_ROWS = 40
# A logarithmic axis over a smaller ratio may have less than two powers of ten to label.
TWO_DECADES = 100

# The panel on the low fields has all rows with |M| < UNSATURATED × max |M|, and so the coercive field and the shear.
UNSATURATED = 0.7
# It reaches this many times as far, to show the knee.
FIELD_MARGIN = 1.3
LEAST_LOW_FIELD_ROWS = 6
# A panel that reached WIDEST_LOW_FIELDS × max |H| would repeat the first one, so it ends at USUAL_LOW_FIELDS × max |H|.
WIDEST_LOW_FIELDS = 0.6
USUAL_LOW_FIELDS = 0.25
# The curves stay this far from the panel's top and bottom.
M_MARGIN = 1.08


class Series(NamedTuple):
    """These are the coordinates of every row of the data in one panel."""

    x: np.ndarray
    y: np.ndarray


def loop(corrected: "CorrectedLoop", *, title: str | None = None, ax: Any = None) -> Figure:
    """Draw M against the applied and the internal field, with a panel on low fields; or χ against what was swept.

    Parameters
    ----------
    corrected : CorrectedLoop
        From `correct`.
    title : str, optional
        Shown as it is, in several lines if it is long.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Only the first panel is drawn there.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> loop = bg.measured.Loop.from_arrays([0, 200], [0, 0.3], "kA/m", "emu")
    >>> corrected = bg.measured.correct(loop, bg.box(1, 1, 1), unit="mm")
    >>> bg.plot.loop(corrected).savefig("loop.png")
    """
    # Measured curves count from 1. Number 0 has the rows that monitor the instrument's drift, shown only if alone.
    shown = [curve for curve in corrected.loop.curves if curve.number] or list(corrected.loop.curves)
    painters = _panel_painters(corrected, shown)
    if ax is None:
        figure = figures.new_figure(0.6 + 4.6 * len(painters), 4.4)
        panels = list(figure.subplots(1, len(painters), squeeze=False)[0])
    else:
        figure = figures.figure_of(ax)
        panels = [ax]
    for paint, panel in zip(painters, panels, strict=False):
        panel.axhline(0, color="0.8", linewidth=0.6)
        space_ticks(panel.xaxis, panel.yaxis)
        paint(panel)

    corrected_colour = colours.RED if len(shown) == 1 else "black"
    keys = [
        Line2D([], [], color=colours.GREY, linestyle="--", linewidth=1, label="as measured"),
        Line2D([], [], color=corrected_colour, label=f"corrected, $N$ = {corrected.factor_text}"),
    ]
    if ax is None:
        figure.suptitle(wrapped(title or "", 0.9 * figure.get_figwidth()), fontsize="medium")
        figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    else:
        _caption_users_axes(ax, title or "", keys)
    return figure


def _caption_users_axes(ax: Axes, title: str, keys: list[Line2D]) -> None:
    """Put the keys above the axes and the title above them, since the remainder of the figure is the user's."""
    inches = ax.bbox.width / figures.figure_of(ax).dpi
    ax.set_title(wrapped(title, 0.8 * inches), pad=26, fontsize="medium")
    # A second legend would replace that of the curves, unless that is kept as a plain artist.
    legend_of_curves = ax.get_legend()
    if legend_of_curves:
        ax.add_artist(legend_of_curves)
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=2, frameon=False)


def _panel_painters(corrected: "CorrectedLoop", shown: list[curves.Curve]) -> list[Callable[[Axes], None]]:
    """List, for each panel that the data need, a function that draws it on given axes."""
    groups: dict[str, list[curves.Curve]] = {}
    for curve in shown:
        groups.setdefault(curve.swept, []).append(curve)
    painters: list[Callable[[Axes], None]] = []
    for swept, group in groups.items():
        if swept == curves.FIELD:
            painters.append(partial(_draw_against_field, corrected, group))
            painters.append(partial(_draw_low_fields, corrected, group))
        else:
            painters.append(partial(_draw_against_condition, corrected, group, imaginary=False))
            if corrected.loop.is_ac:
                painters.append(partial(_draw_against_condition, corrected, group, imaginary=True))
    return painters


def _draw_against_field(corrected: "CorrectedLoop", group: list[curves.Curve], ax: Axes) -> None:
    M = corrected.M / KILO
    before = Series(corrected.H_applied / KILO, M)
    after = Series(corrected.H_internal / KILO, M)
    ax.axvline(0, color="0.8", linewidth=0.6)
    _draw_curves(ax, corrected.loop, group, before, after)
    ax.set(xlabel="$H$ (kA/m)", ylabel="$M$ (kA/m)")


def _draw_low_fields(corrected: "CorrectedLoop", group: list[curves.Curve], ax: Axes) -> None:
    _draw_against_field(corrected, group, ax)
    rows = _rows_of(group)
    M = np.abs(corrected.M[rows] / KILO)
    applied = np.abs(corrected.H_applied[rows] / KILO)
    internal = np.abs(corrected.H_internal[rows] / KILO)
    H_limit = _low_field_limit(applied, M)
    in_view = np.fmin(applied, internal) <= H_limit
    M_limit = M_MARGIN * M[in_view].max(initial=0) or M.max() or 1.0
    # The limits are only ever narrowed, so data in one quadrant stay there.
    ax.set(xlim=np.clip(ax.get_xlim(), -H_limit, H_limit), ylim=np.clip(ax.get_ylim(), -M_limit, M_limit))
    ax.set_title("low fields", fontsize="medium")
    legend = ax.get_legend()
    if legend:
        legend.remove()


def _low_field_limit(H: np.ndarray, M: np.ndarray) -> float:
    """Choose how far the panel on the low fields reaches, from the magnitudes of the applied field and of M."""
    unsaturated_below = UNSATURATED * M.max()
    unsaturated_to = H[np.less(M, unsaturated_below)].max(initial=0)
    lowest_fields = np.sort(H)[:LEAST_LOW_FIELD_ROWS]
    limit = max(FIELD_MARGIN * unsaturated_to, lowest_fields[-1])
    if limit >= WIDEST_LOW_FIELDS * H.max():
        limit = USUAL_LOW_FIELDS * H.max()
    return limit or 1.0


def _draw_against_condition(corrected: "CorrectedLoop", group: list[curves.Curve], ax: Axes, imaginary: bool) -> None:
    """Draw one part of χ against what these curves sweep. Data that have no χ, such as remanences, show M."""
    loop = corrected.loop
    swept = group[0].swept
    rows = _rows_of(group)
    x, xlabel = _abscissa_and_label(loop, swept)
    if np.isfinite(corrected.chi_external[rows]).any():
        part_of = np.imag if imaginary else np.real
        before = part_of(corrected.chi_external)
        after = part_of(corrected.chi_internal)
        primes = "''" if imaginary else "'"
        ylabel = rf"$\chi{primes}$ (SI)" if loop.is_ac else r"$\chi$ (SI)"
    else:
        before = after = corrected.M.real / KILO
        ylabel = "$M$ (kA/m)"
    _draw_curves(ax, loop, group, Series(x, before), Series(x, after))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if swept == curves.FREQUENCY and (x[rows] > 0).all():
        ax.set_xscale("log")
        if x[rows].max() < TWO_DECADES * x[rows].min():
            space_log_ticks(ax.xaxis)


def _abscissa_and_label(loop: "Loop", swept: str) -> tuple[np.ndarray, str]:
    """Take the condition that is swept. If nothing is, take the time, or else the number of the row."""
    if swept in CONDITION_AXES:
        axis = CONDITION_AXES[swept]
        return loop.conditions[swept] * axis.scale, axis.label
    if loop.time is not None:
        return loop.time, "$t$ (s)"
    return np.arange(1, len(loop) + 1), "row"


def _rows_of(group: list[curves.Curve]) -> np.ndarray:
    return np.concatenate([curve.rows for curve in group])


def _draw_curves(ax: Axes, loop: "Loop", group: list[curves.Curve], before: Series, after: Series) -> None:
    corrected_lines = []
    for curve, colour in zip(group, _curve_colours(len(group)), strict=True):
        rows = curve.rows
        faint: dict[str, Any] = {"color": colours.GREY} if len(group) == 1 else {"color": colour, "alpha": 0.55}
        ax.plot(before.x[rows], before.y[rows], "--", linewidth=1, **faint)
        marker = "." if len(rows) < FEW_ROWS else None
        (line,) = ax.plot(after.x[rows], after.y[rows], color=colour, linewidth=1.2, marker=marker, markersize=4)
        corrected_lines.append(line)
    if len(loop.curves) > 1:
        listed = np.unique(np.linspace(0, len(group) - 1, MOST_IN_LEGEND).round().astype(int))
        handles = [corrected_lines[index] for index in listed]
        labels = [curve_label(loop, group[index]) for index in listed]
        ax.legend(handles, labels, frameon=False, fontsize="small")


def _curve_colours(count: int) -> list[Any]:
    """Give distinct colours if the legend lists every curve, and else a gradient in which the others can be placed."""
    if count <= MOST_IN_LEGEND:
        distinct = [colours.RED, colours.BLUE, *matplotlib.colormaps["Dark2"].colors]  # type: ignore[attr-defined]
        return distinct[:count]
    # The end of this colour map is a yellow that is hard to see on white.
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, count)))
