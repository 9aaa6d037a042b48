"""CSV with a row a sample: channels, and perhaps a time column and a label column."""

import re
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from firmware_bridge.units import uv_per_unit
from host.recordings import devices, timing
from host.recordings.cells import parse_time_s
from host.recordings.contents import Contents, numbered_channels
from host.recordings.events import events_from_column
from host.recordings.formats import columns
from host.recordings.recording import ReadOptions
from host.recordings.table import Heading, Table, seconds_per_unit

_MOST_CODES = 32
_ODD_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-|-?[\d.,]+ ?\w?V")


class _Sorted(NamedTuple):
    """A table's columns by their role, and by their index."""

    eeg: dict[int, Floats]
    times: dict[int, Floats | list[str]]
    labels: dict[int, list[str]]


def read_plain(table: Table, options: ReadOptions) -> Contents:
    headings = table.headings or [Heading("", "")] * table.width
    eeg, times, labels = _sort_columns(table, headings, options.part)
    scales = [uv_per_unit(headings[i].unit) for i in eeg]
    samples = np.column_stack([eeg[i] * (scale or 1.0) for i, scale in zip(eeg, scales, strict=True)])
    found_stamps = (_stamps(headings[i], column) for i, column in times.items())
    stamps_s, unit_s = next((found for found in found_stamps if found), (None, 1.0))
    notes: list[str] = []
    rate_hz = _rate_hz(table, options, samples, stamps_s, notes)

    rows, clock = np.arange(len(samples)), None
    if stamps_s is not None and timing.could_arrive_at(rate_hz, stamps_s):
        rows = timing.rows_from_stamps(stamps_s, rate_hz)
        clock = timing.Clock(stamps_s, rows, unit_s)
        timing.note_unplaced_loss(stamps_s, rate_hz, notes)
    contents = Contents(
        format="CSV",
        channels=[headings[i].text or name for i, name in zip(eeg, numbered_channels(len(eeg)), strict=True)],
        rate_hz=rate_hz,
        samples=timing.spread(table.path, samples, rows, notes),
        unit_stated=any(scales),
        events=events_from_column(columns.choose_codes(table, labels), rate_hz, rows),
        rail_uv=devices.cyton_rail_uv(samples) if devices.came_from_cyton(samples) else np.inf,
        clock=clock,
        notes=notes,
    )
    used = {*eeg, *times, *labels}
    contents.note_left_out([heading.text for i, heading in enumerate(headings) if heading.text and i not in used])
    return contents


def _sort_columns(table: Table, headings: list[Heading], part: str | None) -> _Sorted:
    named_labels = columns.find_label_columns(table, part)
    text_columns = {*table.text_columns, *named_labels}
    numbers, texts = table.read([i for i in range(table.width) if i not in text_columns], text_columns)
    eeg, times, unnamed_labels = found = _Sorted({}, {}, {})
    for index, heading in enumerate(headings):
        if columns.TIME.fullmatch(heading.key) or (not heading.key and index in numbers and _counts_up(numbers[index])):
            times[index] = numbers[index] if index in numbers else texts[index]
        elif index in named_labels or columns.COUNTER.fullmatch(heading.key) or columns.NOT_EEG.fullmatch(heading.key):
            continue
        elif index in texts:
            words = set(texts[index])
            if 1 < len(words) <= _MOST_CODES:
                unnamed_labels[index] = texts[index]
            elif example := next((word for word in texts[index] if _ODD_NUMBER.fullmatch(word)), None):
                raise MudriveError(
                    f"{table.path} has {example!r} under {table.name(index)}; write it as a plain number"
                )
        elif _holds_codes(numbers[index]):  # as a channel, it would hand a model the answer
            unnamed_labels[index] = list(map(str, numbers[index].tolist()))
        elif not np.isnan(numbers[index]).all():
            eeg[index] = numbers[index]
    if not eeg:
        names = ", ".join(map(table.name, range(table.width)))
        raise MudriveError(f"{table.path} has no column of EEG among {names}; check that it is the right file")
    return found._replace(labels={index: texts[index] for index in named_labels} or unnamed_labels)


def _counts_up(values: Floats) -> bool:
    return (
        len(values) > 16 and bool(values[-1] > values[0] and (np.diff(values) >= 0).all()) and not _holds_codes(values)
    )


def _holds_codes(values: Floats) -> bool:
    """A few small whole numbers that seldom change."""
    codes = np.nan_to_num(values)
    if np.count_nonzero(np.diff(codes)) > len(codes) / 20 or (codes % 1).any():
        return False
    return 1 < len(np.unique(codes)) <= _MOST_CODES and bool(np.abs(codes).max() < 1 << 16)


def _stamps(heading: Heading, column: Floats | list[str]) -> tuple[Floats, float] | None:
    """In seconds, with the unit that they were written in. None for a column that does not tell the time."""
    values, unit_s = column, seconds_per_unit(heading.unit) or (1e-3 if heading.key.endswith("ms") else None)
    if isinstance(values, list):
        values, unit_s = np.array([parse_time_s(cell) for cell in values], dtype=np.float64), 1.0
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < max(2, 0.9 * len(values)) or values[known[-1]] <= values[known[0]]:
        return None
    values = np.interp(np.arange(len(values)), known, values[known])
    if unit_s is None:
        steps = np.diff(values)
        if np.median(steps) == 1 and abs(values[0]) < 1e9:
            return None  # sample numbers or milliseconds: there is no telling
        # Units are a factor of 1000 apart, so only one gives a rate that EEG has.
        step = float(np.median(steps)) if steps.min() > 0 else float(steps.mean())
        unit_s = next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1 / (step * unit) > 20), None)
    return None if unit_s is None else (values * unit_s, unit_s)


def _rate_hz(table: Table, options: ReadOptions, samples: Floats, stamps_s: Floats | None, notes: list[str]) -> float:
    if stated_hz := columns.stated_rate_hz(table):
        return stated_hz
    steady_hz = None if stamps_s is None else timing.steady_rate_hz(stamps_s)
    if options.rate_hz and (not steady_hz or abs(options.rate_hz / steady_hz - 1) < 0.02):
        return options.rate_hz
    if steady_hz:
        return steady_hz
    if stamps_s is None:
        found = ", ".join(map(table.name, range(min(table.width, 40))))
        raise MudriveError(f"{table.path} does not say its sampling rate (its columns: {found}); give --rate")
    if devices.came_from_cyton(samples):
        rate_hz = devices.CYTON_RATES_HZ[samples.shape[1]]
        if timing.could_arrive_at(rate_hz, stamps_s):
            notes.append(f"the values are an OpenBCI Cyton's counts, so the rate is its {rate_hz:g} Hz")
            return rate_hz
    raise MudriveError(
        f"the time stamps of {table.path} are uneven, at {timing.arrival_rate_hz(stamps_s):.1f} samples a second on "
        "average; give the amplifier's rate with --rate"
    )
