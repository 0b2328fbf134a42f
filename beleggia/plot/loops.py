"""A measured loop before and after its correction."""

from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from . import style

if TYPE_CHECKING:
    from ..measured import CorrectedLoop


def loop(corrected: "CorrectedLoop", *, title: str | None = None, ax: Any = None) -> Figure:
    """M against the applied field and against the internal one."""
    ax = style.axes_or_new(ax)
    ax.axhline(0, color="0.8", linewidth=0.6)
    ax.axvline(0, color="0.8", linewidth=0.6)
    magnetization = corrected.M / 1e3
    ax.plot(corrected.H_applied / 1e3, magnetization, "--", color=style.GREY, linewidth=1, label="applied field")
    ax.plot(
        corrected.H_internal / 1e3,
        magnetization,
        color=style.RED,
        linewidth=1.2,
        label=f"internal field, $N$ = {corrected.N:.4g}",
    )
    ax.set(xlabel="$H$ (kA/m)", ylabel="$M$ (kA/m)")
    ax.set_title(style.literal(title or ""), pad=26, fontsize="medium")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=2, frameon=False)
    return style.figure_of(ax)
