"""Writes a reproduction's tables and figures."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

from host.recordings import printable

REPORT_FILE = "report.md"


class Output:
    """Each table is a CSV file and each figure a PNG file. `report.md` shows them all, in order."""

    def __init__(self, folder: Path, *, title: str, data: str) -> None:
        """`data` says what was measured. Every figure is labelled with it."""
        self._folder, self._data = folder, data
        self._blocks = [f"# {title}", f"Data: {data}."]

    def note(self, text: str) -> None:
        self._append(_inert_in_markdown(text))

    def table(self, name: str, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Floats get two decimals, and None an empty cell."""
        cells = [list(header), *([_cell(value) for value in row] for row in rows)]
        with self._path(f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([_inert_in_csv(cell) for cell in row] for row in cells)
        escaped = [[_inert_in_markdown(cell) for cell in row] for row in cells]
        self._append(f"## {_inert_in_markdown(title)}\n\n{markdown_table(escaped)}")

    def figure(self, name: str, title: str, figure: Figure) -> None:
        figure.suptitle(title)
        figure.supxlabel(self._data, fontsize=8, color="#555555")
        for text in figure.findobj(Text):
            text.set_parse_math(text.get_text().count("$") < 2 or "\\mathdefault" in text.get_text())
        figure.savefig(self._path(f"{name}.png"), dpi=110)
        self._append(f"![{_inert_in_markdown(title)}]({name}.png)")

    def _append(self, block: str) -> None:
        self._blocks.append(block)
        self._path(REPORT_FILE).write_text("\n\n".join(self._blocks) + "\n", encoding="utf-8")

    def _path(self, file_name: str) -> Path:
        self._folder.mkdir(parents=True, exist_ok=True)  # only now, so that a refusal leaves no empty folder
        return self._folder / file_name


def new_figure(rows: int, columns: int, *, panel_inches: tuple[float, float], **subplots: Any) -> tuple[Figure, Any]:
    """A figure, which needs no display, and its (rows, columns) axes."""
    width, height = panel_inches
    figure = Figure(figsize=(max(7.5, columns * width + 0.6), rows * height + 0.8), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **subplots)


def markdown_table(cells: Sequence[Sequence[str]]) -> str:
    """The first row is the header. Columns are padded, so that it also reads well in a terminal."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    rows = [cells[0], ["-" * width for width in widths], *cells[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _inert_in_csv(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula. After an apostrophe, it is text."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(r"[+-]?[\d.]*", text)
    return "'" * is_formula + printable(text)


def _inert_in_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


def _cell(value: object) -> str:
    return "" if value is None else f"{value:z.2f}" if isinstance(value, float) else str(value)
