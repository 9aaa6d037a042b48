"""Gonuguntla et al.: PLV across trials, each hand's reactive band and most significant pairs, and their graph."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from scipy import signal

from edge.features import morlet_plv
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from host.methods import plv_threshold, reactive_band
from host.papers.common.output import Output, new_figure
from host.papers.common.subjects import GRAZ_2A, HANDS, choose_channels, cue_times, cut_trials, find_subjects, resample
from host.recordings import Recording, draw_head

# Times are on the paper's clock: a trial lasts 7.5 s and its cue comes at 2 s.
_CUE_S, _TRIAL_S = 2.0, 7.5
_RATE_HZ, _SAMPLES_PER_POINT = 80, 8
_T = np.arange(0, round(_TRIAL_S * _RATE_HZ), _SAMPLES_PER_POINT) / _RATE_HZ
_REST, _IMAGERY = (_T >= 0.5) & (_T <= 2), (_T >= 3) & (_T <= 4.5)
_POINTS_PER_GRAPH = 3  # 0.3 s
_FEWEST_TRIALS = 4
_COLOURS = {"left": "tab:blue", "right": "tab:red"}

_PAPER_MEAN_INCREMENT = 138
_PAPER = {  # left, then right: the reactive band in Hz, the best pair as channel numbers, % increment
    "A01": (("9.5-11.5", 6, 19, 0), ("10.5-12.5", 5, 14, 68)),
    "A02": (("none", 5, 14, 0), ("none", 7, 18, 0)),
    "A03": (("11-13", 1, 13, 93), ("9-13", 1, 14, 176)),
    "A04": (("10-12", 1, 18, 20), ("10-12", 1, 14, 19)),
    "A05": (("none", 14, 18, 0), ("10-12", 1, 14, 22)),
    "A06": (("9-11", 10, 18, 216), ("8-10", 1, 18, 0)),
    "A07": (("none", 1, 14, 0), ("11-13", 7, 18, 174)),
    "A08": (("9-11", 1, 18, 211), ("9-11", 10, 14, 77)),
    "A09": (("10-12", 1, 12, 483), ("9.5-11.5", 10, 14, 105)),
}


class _Task(NamedTuple):
    plv: Floats
    """(times, frequencies, all pairs)."""
    search: reactive_band.Search
    pairs: list[tuple[str, str]]
    """The most significant first."""

    @property
    def band_hz(self) -> tuple[float, float]:
        first, stop = self.search.chosen.bins
        return reactive_band.FREQUENCIES_HZ[first], reactive_band.FREQUENCIES_HZ[stop - 1]

    @property
    def threshold(self) -> float:
        course = self.search.chosen.mean(self.plv)
        return float(course[_REST].mean() + course[_IMAGERY].mean()) / 2


def reproduce(folder: Path, out: Path) -> dict[str, Any]:
    subjects = find_subjects(folder)
    title = "Gonuguntla et al.: phase locking in a reactive band"
    output = Output(out, title=title, data=subjects.label_for_2a_paper)
    results = {}
    for name, recordings in subjects.read():
        channels = choose_channels(recordings, plv_threshold.CHANNELS)
        tasks = {hand: _analyse(name, hand, recordings, channels) for hand in HANDS}
        results[name] = {hand: _summarise(task) for hand, task in tasks.items()}
        _plot_maps(output, name, tasks)
        _plot_graphs(output, name, tasks, channels)
    summary = _write_tables(output, results, papers_subjects=subjects.data_set == GRAZ_2A)
    return {"data": subjects.label_for_2a_paper, **summary, "subjects": results}


def _analyse(name: str, hand: str, recordings: Sequence[Recording], channels: Sequence[str]) -> _Task:
    span_s = (-_CUE_S, _TRIAL_S - _CUE_S)
    runs = (resample(cut_trials(r, cue_times(r, hand), channels, span_s), r.rate_hz, _RATE_HZ) for r in recordings)
    trials = np.vstack(list(runs))
    if len(trials) < _FEWEST_TRIALS or len(channels) < 2:
        raise MudriveError(
            f"{name} has {len(trials)} whole {hand} trials on {len(channels)} channels; "
            f"give at least {_FEWEST_TRIALS} on 2"
        )
    band_pass = signal.butter(
        5, (reactive_band.FREQUENCIES_HZ[0], reactive_band.FREQUENCIES_HZ[-1]), "bandpass", fs=_RATE_HZ, output="sos"
    )
    margin = round(morlet_plv.WAVELET_S * _RATE_HZ / 2)
    padded = np.pad(signal.sosfiltfilt(band_pass, trials), [(0, 0), (0, 0), (margin, margin)])
    # (times, frequencies, trials, channels)
    phasors = reactive_band.morlet_phasors(padded, np.arange(len(_T)) * _SAMPLES_PER_POINT, _RATE_HZ).transpose(
        2, 1, 0, 3
    )
    found = reactive_band.search(lambda part: _rise(reactive_band.locking(phasors[:, :, part])))
    return _Task(
        reactive_band.locking(phasors), found, [reactive_band.all_pairs(channels)[pair] for pair in found.chosen.pairs]
    )


def _rise(values: Floats) -> Floats:
    """Imagery minus rest, along the first axis."""
    return np.asarray(values[_IMAGERY].mean(axis=0) - values[_REST].mean(axis=0))


def _summarise(task: _Task) -> dict[str, Any]:
    chosen = task.search.chosen
    reactive, full = (
        float(_rise(s.mean(task.plv)).mean()) for s in (chosen, chosen._replace(bins=reactive_band.FULL_BAND))
    )
    return {
        "band_hz": None if chosen.bins == reactive_band.FULL_BAND else list(task.band_hz),
        "pairs": ["-".join(pair) for pair in task.pairs],
        "threshold": task.threshold,
        "rise_full_band": full,
        "rise_reactive_band": reactive,
        "increment_percent": 100 * (reactive - full) / full if full > 0 else None,
        "held_out_rise_full_band": task.search.held_out_full,
        "held_out_rise_2_hz": task.search.held_out_narrow,
    }


def _write_tables(output: Output, results: dict[str, dict[str, Any]], *, papers_subjects: bool) -> dict[str, Any]:
    numbers = {
        "Threshold": "threshold",
        "Rise, full": "rise_full_band",
        "Rise, reactive": "rise_reactive_band",
        "Increment, %": "increment_percent",
        "Held out, full": "held_out_rise_full_band",
        "Held out, 2 Hz": "held_out_rise_2_hz",
    }
    rows = []
    for name, tasks in results.items():
        for index, (hand, task) in enumerate(tasks.items()):
            band = "{:.1f}-{:.1f}".format(*task["band_hz"]) if task["band_hz"] else "none"
            rows.append([name, hand, band, task["pairs"][0], *(task[key] for key in numbers.values())])
            if papers_subjects:
                band, first, second, increment = _PAPER[name][index]
                rows[-1] += [
                    band,
                    f"{plv_threshold.CHANNELS[first - 1]}-{plv_threshold.CHANNELS[second - 1]}",
                    increment,
                ]
    header = ["Subject", "Hand", "Band, Hz", "Best pair", *numbers]
    header += ["Paper: band", "Paper: pair", "Paper: increment"] * papers_subjects
    output.table("table_1", "Table I: the rise in PLV from rest to imagery, of the five best pairs", header, rows)
    output.note(
        "Band and pairs are chosen on the trials that measure the rise, as in the paper, so even noise shows one. "
        "The held-out columns choose on every other trial and measure on the others."
    )

    every = [task for tasks in results.values() for task in tasks.values()]
    increments = [task["increment_percent"] for task in every if task["band_hz"] and task["increment_percent"]]
    summary = {
        "tasks": len(every),
        "tasks_with_band": sum(bool(task["band_hz"]) for task in every),
        "mean_increment_percent": float(np.mean(increments)) if increments else None,
        "median_increment_percent": float(np.median(increments)) if increments else None,
        **{f"mean_{key}": float(np.mean([task[key] for task in every])) for key in every[0] if "rise" in key},
    }
    with_band = sum(task[0] != "none" for tasks in _PAPER.values() for task in tasks)
    lines: list[list[object]] = [
        ["Tasks with a reactive band", f"{summary['tasks_with_band']} of {len(every)}", f"{with_band} of 18"],
        ["Their mean increment, %", summary["mean_increment_percent"], _PAPER_MEAN_INCREMENT],
        ["Their median increment, %", summary["median_increment_percent"], None],
        ["Mean held-out rise, full band", summary["mean_held_out_rise_full_band"], None],
        ["Mean held-out rise, best 2 Hz", summary["mean_held_out_rise_2_hz"], None],
    ]
    output.table("summary", "Summary", ["", "Here", "Paper"], lines)
    return {**summary, "paper_mean_increment_percent": _PAPER_MEAN_INCREMENT}


def _plot_maps(output: Output, name: str, tasks: dict[str, _Task]) -> None:
    """The paper's figures 2, 3, 4 and 6."""
    figure, rows = new_figure(2, 3, panel_inches=(4.2, 3))
    time_label = f"Time, s (cue at {_CUE_S:g})"
    for (best, every, course), (hand, task) in zip(rows, tasks.items(), strict=True):
        chosen, rise = task.search.chosen, _rise(task.plv)
        figure.colorbar(best.pcolormesh(_T, reactive_band.FREQUENCIES_HZ, task.plv[:, :, chosen.pairs[0]].T), ax=best)
        best.set(title=f"{hand}: PLV of {'-'.join(task.pairs[0])}", xlabel=time_label, ylabel="Frequency, Hz")

        limit = np.abs(rise).max()
        mesh = every.pcolormesh(
            range(rise.shape[1]), reactive_band.FREQUENCIES_HZ, rise, cmap="RdBu_r", vmin=-limit, vmax=limit
        )
        figure.colorbar(mesh, ax=every)
        every.set(title="imagery minus rest; the band is dashed", xlabel="Pair")
        for edge_hz in task.band_hz:
            every.axhline(edge_hz, color="black", linestyle="--", linewidth=1)

        for other_hand, other in tasks.items():
            for bins, style, band in ((chosen.bins, "-", "band"), (reactive_band.FULL_BAND, ":", "6-14 Hz")):
                values = other.search.chosen._replace(bins=bins).mean(task.plv).mean(axis=1)
                label, width = f"{other_hand} hand's pairs, {band}", 1.6 if other is task else 0.6
                course.plot(_T, values, style, color=_COLOURS[other_hand], linewidth=width, label=label)
        course.axhline(task.threshold, color="black", linewidth=1, label="threshold")
        for period in (_REST, _IMAGERY):
            course.axvspan(_T[period][0], _T[period][-1], color="#eeeeee", zorder=0)
        course.set(title="five pairs; rest and imagery are grey", xlabel=time_label, ylabel="PLV")
    figure.legend(*course.get_legend_handles_labels(), loc="outside right center", fontsize=7)
    output.figure(f"maps_{name}", f"{name}: PLV across trials", figure)


def _plot_graphs(output: Output, name: str, tasks: dict[str, _Task], channels: Sequence[str]) -> None:
    """The paper's figure 5."""
    figure, panels = new_figure(5, 5, panel_inches=(1.7, 1.8))
    courses = {hand: task.search.chosen.mean(task.plv) for hand, task in tasks.items()}
    for axes, point in zip(panels.flat, range(0, len(_T), _POINTS_PER_GRAPH), strict=True):
        places = draw_head(axes, channels, names=False)
        axes.set_title(f"{_T[point]:.1f} s" + ", rest" * int(_REST[point]) + ", imagery" * int(_IMAGERY[point]), size=9)
        for hand, task in tasks.items():
            for rank in np.flatnonzero(courses[hand][point] > task.threshold):
                ends = [places[site] for site in task.pairs[rank] if site in places]
                axes.plot(*zip(*ends, strict=True), color=_COLOURS[hand], linewidth=1 if rank else 2.5, alpha=0.8)
    keys = [Line2D([], [], color=_COLOURS[hand], label=f"{hand} hand") for hand in tasks]
    figure.legend(handles=keys, loc="outside right center", fontsize=8)
    output.figure(f"graph_{name}", f"{name}: the five best pairs while above the threshold (the best is bold)", figure)
