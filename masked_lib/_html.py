"""The HTML of every result, in which a user's names stay text."""

from collections.abc import Sequence
from html import escape

# Without these classes, a notebook would typeset whatever lies between two dollar signs.
_NOT_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def block(lines: Sequence[str], table: str = "", notes: Sequence[str] = ()) -> str:
    """Paragraphs, then a table from ``DataFrame.to_html``, then a list of notes."""
    paragraphs = "".join(f"<p>{escape(line, quote=False)}</p>" for line in lines)
    items = "".join(f"<li>{escape(note, quote=False)}</li>" for note in notes)
    bullets = f"<ul>{items}</ul>" if notes else ""
    return f'<div class="{_NOT_MATHEMATICS}">{paragraphs}{table}{bullets}</div>'
