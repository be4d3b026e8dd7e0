"""Numbers, HTML cards and DataFrames for showing the model's objects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# These classes stop Jupyter from typesetting a label that holds dollar signs.
_PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"

LINE = 80  # characters across a terminal
_LONGEST_CELL = 18


def number(value: float) -> str:
    """A number to seven digits, without a trailing zero."""
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.7g}"


def rounded(value: float, digits: int = 4) -> str:
    """A number to the few digits that a reader takes in, but with all its whole ones."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def percent(share: float, digits: int = 3) -> str:
    """A share to a few digits, which reads 100% only if it is all."""
    text = np.format_float_positional(100 * share, digits, fractional=False, trim="-")
    if text == "100" and share < 1 - 1e-9:
        text = f">{100 - 10 ** (2 - digits):g}"
    return f"{text}%"


def short(label: object, most: int, mark: str = "...") -> str:
    """A label on one line, cut to `most` characters, of which the last are then the `mark`."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(label)).split())
    return text if len(text) <= most else text[: most - len(mark)] + mark


def seconds(runtime: float) -> str:
    """A duration to two digits, or to the second when it is long."""
    return f"{runtime:,.0f} s" if runtime >= 10 else f"{runtime:.2g} s"


def counted(count: int, noun: str) -> str:
    """'1 node' or '2 nodes'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def card(title: str, facts: Mapping[str, object], note: str = "", extra: str = "") -> str:
    """A titled list of facts, then a paragraph, then `extra`, which is already HTML."""
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th>{_cell(fact)}</tr>'
        for name, fact in facts.items()
    )
    paragraph = f'<p style="max-width:45em">{escape(note)}</p>' if note else ""
    return (
        f'<div class="{_PLAIN_TEXT}"><strong>{escape(title)}</strong>'
        f'<table style="margin-left:0">{rows}</table>{paragraph}{extra}</div>'
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    """An HTML table in which every cell is text."""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    above = f"<p>{escape(caption)}</p>" if caption else ""
    return (
        f'{above}<table style="margin-left:0"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table>"
    )


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table for a terminal. The first column holds labels, and the others are flush right."""
    lines = [[short(label, _LONGEST_CELL), *cells] for label, *cells in (header, *rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in lines
    )


def frame(**columns: Any) -> pd.DataFrame:
    """A DataFrame in which labels of mixed types keep their types."""
    import pandas

    def column(entries: Any) -> Any:
        if isinstance(entries, np.ndarray):
            return entries.copy()
        mixed = len(set(map(type, entries))) > 1
        return pandas.Series(list(entries), dtype=object if mixed else None)

    return pandas.DataFrame({name: column(entries) for name, entries in columns.items()})


def _cell(fact: object) -> str:
    return f"<td>{escape(number(fact) if isinstance(fact, float) else str(fact))}</td>"
