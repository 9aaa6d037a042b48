"""The fast way through a table's lines, for those that need no care."""

import sys
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats

_NEEDS_CARE = ("\ufeff", "\x1a", "\0", "\n#", "\n%", '\n"#', '\n"%')


class Columns(NamedTuple):
    numbers: Floats
    """(rows, columns)"""
    texts: list[list[str]]


def parse_clean(
    text: str, numbers: Sequence[int], texts: Sequence[int], *, separator: str, decimal_mark: str, most_cells: int
) -> Columns | None:
    """None unless the lines all have as many cells, and a plain number in each cell that should hold one."""
    if (
        not numbers
        or text.startswith(("#", "%", '"#', '"%'))
        or any(mark[-1] in text and mark in text for mark in _NEEDS_CARE)
    ):
        return None
    if decimal_mark == ",":
        if "." in text or separator == ",":
            return None
        text = text.replace(",", ".")
    lines = text.rstrip("\n").split("\n")
    delimiter = None if separator == " " else separator
    width = len(lines[0].split(delimiter))
    if not max(numbers) < width <= most_cells or (delimiter is None and '"' in text):
        return None
    kinds = dict.fromkeys(range(width), "U1") | {index: "O" for index in texts if index < width}
    kinds |= dict.fromkeys(numbers, "f8")
    try:
        with warnings.catch_warnings(action="error"):
            table = np.loadtxt(
                lines, [(str(i), kind) for i, kind in kinds.items()], None, delimiter, quotechar='"', ndmin=1
            )
    except (ValueError, UserWarning):
        return None
    words = [_words(table[str(i)].tolist(), decimal_mark) if i < width else [""] * len(table) for i in texts]
    if '"' in text and (len(table) != len(lines) or any('"' in word for column in words for word in set(column))):
        return None
    return Columns(np.column_stack([table[str(index)] for index in numbers]), words)


def _words(cells: list[str], decimal_mark: str) -> list[str]:
    """Equal cells share one string."""
    tidied = {cell: sys.intern(cell.strip().replace(".", decimal_mark)) for cell in set(cells)}
    return list(map(tidied.__getitem__, cells))
