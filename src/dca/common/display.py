"""Numbers, cards and tables for showing the model's objects.

pandas is slow to import, so that waits until a table is asked for.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from dca.common.tolerances import PRECISION

if TYPE_CHECKING:
    import pandas as pd

# These classes stop Jupyter from typesetting a label that holds dollar signs.
_PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"

LINE = 80  # characters across a terminal


def number(value: float) -> str:
    """A number to seven digits, without a trailing zero."""
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.7g}"


def rounded(value: float, digits: int = 4) -> str:
    """A number to the few digits that a reader takes in, but with all its whole ones."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def percent(share: float, digits: int = 3) -> str:
    """A share to a few digits, which reads 100% only if it is all."""
    text = np.format_float_positional(100 * share, digits, fractional=False, trim="-")
    if text == "100" and share < 1 - PRECISION:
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
        f'<tr><th style="text-align:left">{escape(name)}</th><td>{escape(_text(fact))}</td></tr>'
        for name, fact in facts.items()
    )
    paragraph = f'<p style="max-width:45em">{escape(note)}</p>' if note else ""
    return (
        f'<div class="{_PLAIN_TEXT}"><strong>{escape(title)}</strong>'
        f'<table style="margin-left:0">{rows}</table>{paragraph}{extra}</div>'
    )


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    """A table in which every cell is text, whatever markup it holds."""
    import pandas

    table = pandas.DataFrame([[*map(_text, row)] for row in rows], columns=list(header))
    above = f"<p>{escape(caption)}</p>" if caption else ""
    return above + table.to_html(index=False, border=0, escape=True)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table for a terminal. The first column holds labels, and the others are flush right."""
    import pandas

    names = pandas.Index(header[1:], name=header[0])
    table = pandas.DataFrame([row[1:] for row in rows], [row[0] for row in rows], names)
    # Two spaces part the names, since these may have single spaces of their own.
    widths = {name: len(name) + 1 for name in names}
    text = table.to_string(col_space=widths, justify="right")
    return "\n".join(map(str.rstrip, text.splitlines()))


def frame(**columns: Any) -> pd.DataFrame:
    """A DataFrame in which labels of mixed types keep their types."""
    import pandas

    return pandas.DataFrame({name: _column(entries) for name, entries in columns.items()})


def labels(names: Sequence[Any], positions: np.ndarray) -> pd.Series:
    """A column of a `frame`, with the names at these positions. Each name is looked at once."""
    used = np.bincount(positions, minlength=len(names)) > 0
    column = _column([names[i] for i in np.flatnonzero(used).tolist()])
    return column.take((np.cumsum(used) - 1)[positions]).reset_index(drop=True)


def _column(entries: Any) -> Any:
    import pandas

    if isinstance(entries, (np.ndarray, pandas.Series)):
        return entries.copy()
    mixed = len(set(map(type, entries))) > 1
    return pandas.Series(list(entries), dtype=object if mixed else None)


def _text(fact: object) -> str:
    return number(fact) if isinstance(fact, float) else str(fact)
