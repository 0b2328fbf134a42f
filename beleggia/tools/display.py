"""Formatting results for a `repr` or a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

# A component below this share of the largest lies beyond that one's six printed digits, and is likely to be round-off.
NEGLIGIBLE_COMPONENT = 1e-7
ENTRY_STYLE = "text-align: left; padding-right: 2em"


def html_table(title: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    lines = [_html_row(header, "th")] if header else []
    lines += [_html_row(row, "td") for row in rows]
    return f"<p><b>{escape(title)}</b></p><table>{''.join(lines)}</table>"


def _html_row(entries: Sequence[object], tag: str) -> str:
    tagged = [f'<{tag} style="{ENTRY_STYLE}">{escape(str(entry))}</{tag}>' for entry in entries]
    return f"<tr>{''.join(tagged)}</tr>"


def vector_text(vector: Iterable[float]) -> str:
    """Return a vector as "(x, y, z)" with six digits, and with 0 for a component that is negligible."""
    components = [float(component) for component in vector]
    negligible = NEGLIGIBLE_COMPONENT * max(map(abs, components))
    shown = [component if abs(component) > negligible else 0 for component in components]
    return "(" + ", ".join(f"{component:.6g}" for component in shown) + ")"
