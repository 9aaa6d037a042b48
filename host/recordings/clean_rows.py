"""The fast way through a table's lines, for those that need no care."""

import sys
import warnings
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats


class Columns(NamedTuple):
    numbers: Floats
    """(rows, columns)"""
    texts: list[list[str]]


def parse_clean(
    text: str, numbers: Sequence[int], texts: Sequence[int], *, separator: str, decimal_mark: str, most_cells: int
) -> Columns | None:
    """None unless the lines all have as many cells, and a plain number in each cell that should hold one."""
    if not numbers or _needs_care(text):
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


def _needs_care(text: str) -> bool:
    """Looking for one character is far quicker than for two, and seldom finds it."""
    comments = (start for mark in "#%" if mark in text for start in (f"\n{mark}", f'\n"{mark}'))
    return any(mark in text for mark in "\ufeff\x1a\0") or any(start in f"\n{text}" for start in comments)


def _words(cells: list[str], decimal_mark: str) -> list[str]:
    """Equal cells share one string."""
    words: list[str] = []
    for cell, run in groupby(cells):
        words += [sys.intern(cell.strip().replace(".", decimal_mark))] * len(list(run))
    return words
