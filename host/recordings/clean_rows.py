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
    text: str, numbers: Sequence[int], texts: Sequence[int], *, separator: str, decimal_mark: str, widths: range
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
    if width not in widths or (delimiter is None and '"' in text):
        return None
    fields: list[tuple[str, str, tuple[int]]] = []
    for is_number, run in groupby(range(width), set(numbers).__contains__):  # a run is copied far faster than its parts
        indices = list(run)
        if is_number:
            fields.append((str(indices[0]), "f8", (len(indices),)))
        else:
            fields += [(str(index), "O" if index in texts else "U1", (1,)) for index in indices]
    try:
        with warnings.catch_warnings(action="error"):
            table = np.loadtxt(lines, fields, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
    except (ValueError, UserWarning):
        return None
    words = [_words(table[str(i)][:, 0].tolist(), decimal_mark) if i < width else [""] * len(table) for i in texts]
    if '"' in text and (len(table) != len(lines) or any('"' in word for column in words for word in set(column))):
        return None
    values = np.hstack([table[name] for name, kind, _ in fields if kind == "f8"])
    order = np.searchsorted(sorted(set(numbers)), numbers)
    return Columns(values if list(order) == list(range(values.shape[1])) else values[:, order], words)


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
