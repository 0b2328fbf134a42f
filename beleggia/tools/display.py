"""Results as tables in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(title: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return (
            "<tr>"
            + "".join(
                f'<{tag} style="text-align: left; padding-right: 2em">{escape(str(cell))}</{tag}>' for cell in cells
            )
            + "</tr>"
        )

    lines = line(header, "th") * bool(header) + "".join(line(row, "td") for row in rows)
    return f"<p><b>{escape(title)}</b></p><table>{lines}</table>"


def vector_text(vector: Iterable[float]) -> str:
    """Six digits of the largest part, so that round-off in the others shows as zero."""
    parts = [float(part) for part in vector]
    least = 1e-7 * max(map(abs, parts))
    return "(" + ", ".join(f"{part if abs(part) > least else 0:.6g}" for part in parts) + ")"
