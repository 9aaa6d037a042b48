"""Text files: the log of a known recorder, or else plain CSV."""

from pathlib import Path

from host.recordings.contents import Contents
from host.recordings.formats.plain_csv import read_plain
from host.recordings.formats.recorder_logs import read_brainflow, read_openbci_gui, read_unicorn
from host.recordings.recording import ReadOptions
from host.recordings.table import Table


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
