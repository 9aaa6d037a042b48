"""Text files: the log of a known recorder, or else plain CSV."""

from pathlib import Path

from host._recordings.contents import Contents
from host._recordings.formats.plain_csv import read_plain
from host._recordings.formats.recorder_logs import read_brainflow, read_openbci_gui, read_unicorn
from host._recordings.recording import ReadOptions
from host._recordings.table import Table


def read(path: Path, options: ReadOptions) -> Contents:
    table = Table(path)
    contents = (
        read_openbci_gui(table, options)
        or read_unicorn(table, options)
        or read_brainflow(table, options)
        or read_plain(table, options)
    )
    contents.notes += table.notes
    return contents
