"""Liang et al.: left against right imagery from the out/in rates of information flow between MEMD modes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from scipy.signal import butter, sosfiltfilt
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.svm import SVC

from edge.features import pdc
from edge.signal import mode_flows, out_in_rates, spread_axes, supported_lags
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.errors import MudriveError
from host.learning import leave_one_out_error, select_dataset, select_features
from host.methods import pdc_svm
from host.papers.common.output import Output, new_figure
from host.papers.common.subjects import GRAZ_2A, cue_times, cut_trials, find_subjects
from host.recordings import Recording, draw_head, grid_position

_HANDS = ("left", "right")
_MODES = tuple(f"IMF{mode + 1}" for mode in range(pdc.MODE_COUNT))
_TRIAL_S, _REACTION_S = 4.0, 0.5
_FOLDS = _REPEATS = 10
_LINKS_SHOWN = 10
_PROTOCOLS = {
    "inside": "SFFS inside the folds",
    "outside": "SFFS outside the folds (optimistic: the selection has seen the test trials)",
    "outside_shuffled": "SFFS outside the folds on shuffled labels (what the selection alone gains)",
}

_PAPER_RATES = (  # per site: left and right for IMF1, then IMF2, then IMF3
    (0.99, 0.97, 1.01, 1.04, 1.10, 1.13),
    (1.05, 1.04, 1.06, 1.05, 1.11, 1.12),
    (1.06, 1.05, 1.06, 1.09, 1.12, 1.13),
    (1.08, 1.11, 1.09, 1.07, 1.12, 1.16),
    (1.02, 1.02, 1.06, 1.06, 1.15, 1.14),
    (1.12, 1.10, 1.10, 1.11, 1.15, 1.16),
    (1.01, 1.05, 1.05, 1.04, 1.08, 1.09),
    (1.04, 1.03, 1.06, 1.04, 1.10, 1.08),
    (0.94, 0.95, 0.98, 0.97, 1.05, 1.03),
)
_PAPER_PERCENT = {  # IMF1, IMF2, IMF3, all three
    "A01": (62.13, 66.67, 72.14, 67.86),
    "A02": (67.86, 67.46, 73.81, 71.43),
    "A03": (75.71, 65.00, 67.14, 68.57),
    "A04": (72.14, 72.14, 64.29, 68.57),
    "A05": (67.46, 69.05, 69.29, 66.43),
    "A06": (66.67, 67.86, 75.00, 62.50),
    "A07": (71.43, 68.75, 67.86, 62.86),
    "A08": (78.57, 71.43, 72.14, 70.71),
    "A09": (70.00, 65.00, 63.57, 71.43),
}
_PAPER_MEAN_PERCENT = (70.22, 68.15, 69.47, 68.13)


def reproduce(folder: Path, out: Path) -> dict[str, Any]:
    subjects = find_subjects(folder)
    channels: tuple[str, ...] = ()
    rates, links, percent = [], [], {}
    for name, recordings in subjects.read():
        if not channels:
            channels = select_dataset(
                recordings, channels=None, classes=_HANDS, preferred_channels=pdc_svm.CHANNELS
            ).channels
            pdc_svm.check_channel_count(len(channels))
        flows, labels = _trial_flows(name, recordings, channels)
        trial_rates = out_in_rates(flows)
        rates.append([trial_rates[labels == hand].mean(axis=0) for hand in (0, 1)])
        links.append([flows[labels == hand].mean(axis=0) for hand in (0, 1)])
        percent[name] = _accuracies(np.log(trial_rates).reshape(len(labels), -1), labels)

    output = Output(out, title="Liang et al.: information flow in motor imagery", data=subjects.label_for_2a_paper)
    return {
        "data": subjects.label_for_2a_paper,
        "channels": list(channels),
        "out_in_rate": _report_rates(output, np.mean(rates, axis=0), channels),
        "accuracy_percent": _report_accuracies(output, percent, papers_subjects=subjects.data_set == GRAZ_2A),
        "subjects": percent,
        "strongest_links": _report_links(output, np.mean(links, axis=0), channels),
    }


def _trial_flows(subject: str, recordings: Sequence[Recording], channels: Sequence[str]) -> tuple[Floats, Ints]:
    """(trials, modes, to, from), and each trial's index into `_HANDS`."""
    axes = spread_axes(len(channels))
    flows, labels = [], []
    for recording in recordings:
        rate_hz = recording.rate_hz
        if rate_hz <= 2 * pdc.BAND_HZ[1]:
            raise MudriveError(
                f"{recording.name} runs at {rate_hz:g} Hz; give recordings above {2 * pdc.BAND_HZ[1]} Hz"
            )
        sections = butter(4, pdc.BAND_HZ, "bandpass", fs=rate_hz, output="sos")
        cycles_per_sample = np.arange(pdc.BAND_HZ[0], pdc.BAND_HZ[1] + 1) / rate_hz
        for label, hand in enumerate(_HANDS):
            for trial in cut_trials(recording, cue_times(recording, hand), channels, (0, _TRIAL_S)):
                imagery = sosfiltfilt(sections, trial, axis=0)[round(_REACTION_S * rate_hz) :]
                # The lags may reach as far back in time as the live decoder's.
                lags = min(round(pdc.MOST_LAGS * rate_hz / pdc.RATE_HZ), supported_lags(*imagery.shape))
                flows.append(mode_flows(imagery, axes, cycles_per_sample, mode_count=pdc.MODE_COUNT, most_lags=lags))
                labels.append(label)
    if min(labels.count(0), labels.count(1)) < _FOLDS:
        raise MudriveError(
            f"{subject} has {labels.count(0)} whole left and {labels.count(1)} right trials; "
            f"{_FOLDS}-fold validation needs {_FOLDS} of each, so add that subject's other runs"
        )
    return np.array(flows), np.array(labels)


def _accuracies(features: Floats, labels: Ints) -> dict[str, dict[str, float]]:
    """Percent correct by protocol and by pool of modes."""
    # Seeded by the data, so that subjects with the same order of labels are shuffled differently.
    shuffled = np.random.default_rng(features.argsort(axis=0)[0]).permutation(labels)
    pools = pdc_svm.mode_pools(features.shape[1] // pdc.MODE_COUNT)
    return {
        protocol: {
            name: cross_validate(features[:, pool], truth, select_inside=protocol == "inside")
            for name, pool in pools.items()
        }
        for protocol, truth in zip(_PROTOCOLS, (labels, labels, shuffled), strict=True)
    }


def cross_validate(features: Floats, labels: Ints, *, select_inside: bool, repeats: int = _REPEATS) -> float:
    """Percent of trials that a linear SVM gets right, with SFFS run in each training fold or once on all trials."""

    def selected(rows: Ints) -> Floats:
        criterion = leave_one_out_error(features[rows], labels[rows])
        return features[:, select_features(criterion, range(features.shape[1]), most=pdc_svm.MOST_FEATURES).columns]

    selected_on_all = selected(np.arange(len(labels)))
    correct = 0
    folds = RepeatedStratifiedKFold(n_splits=_FOLDS, n_repeats=repeats, random_state=0)
    for train, test in folds.split(features, labels):
        chosen = selected(train) if select_inside else selected_on_all
        scaled = (chosen - chosen[train].mean(axis=0)) / np.maximum(chosen[train].std(axis=0), 1e-12)
        svm = SVC(kernel="linear").fit(scaled[train], labels[train])
        correct += int((svm.predict(scaled[test]) == labels[test]).sum())
    return 100 * correct / (repeats * len(labels))


def _report_rates(output: Output, rates: Floats, channels: tuple[str, ...]) -> dict[str, Any]:
    """`rates` is (hands, modes, channels)."""
    header = ["Site", *(f"{mode} {hand}" for mode in _MODES for hand in _HANDS)]
    rows = [[site, *rates[..., c].T.ravel()] for c, site in enumerate(channels)]
    if channels == pdc_svm.CHANNELS:
        header += [f"Paper {name}" for name in header[1:]]
        rows = [[*row, *paper] for row, paper in zip(rows, _PAPER_RATES, strict=True)]
    output.table("table_1", "Table 1: mean out/in rate", header, rows)
    return {
        mode: {hand: dict(zip(channels, rates[h, m].tolist(), strict=True)) for h, hand in enumerate(_HANDS)}
        for m, mode in enumerate(_MODES)
    }


def _report_accuracies(
    output: Output, percent: dict[str, dict[str, dict[str, float]]], *, papers_subjects: bool
) -> dict[str, dict[str, float]]:
    pools, means = list(pdc_svm.mode_pools(1)), {}
    for protocol, title in _PROTOCOLS.items():
        rows: list[list[object]] = []
        for subject, scores in percent.items():
            rows.append([subject, *scores[protocol].values()])
            if papers_subjects:
                rows.append([f"Paper's {subject}", *_PAPER_PERCENT[subject]])
        values = np.array([list(scores[protocol].values()) for scores in percent.values()])
        means[protocol] = dict(zip(pools, values.mean(axis=0).tolist(), strict=True))
        rows.append(["Mean", *means[protocol].values()])
        if len(values) > 1:
            rows.append(["Standard error", *values.std(axis=0, ddof=1) / np.sqrt(len(values))])
        rows.append(["Paper's mean", *_PAPER_MEAN_PERCENT])
        output.table(f"table_2_{protocol}", f"Table 2: percent correct, {title}", ["Subject", *pools], rows)
    return {**means, "paper": dict(zip(pools, _PAPER_MEAN_PERCENT, strict=True))}


def _report_links(output: Output, flows: Floats, channels: Sequence[str]) -> dict[str, Any]:
    """`flows` is (hands, modes, to, from)."""
    figure, axes = new_figure(len(_HANDS), pdc.MODE_COUNT, panel_inches=(4, 4))
    found: dict[str, dict[str, Any]] = {mode: {} for mode in _MODES}
    for h, m in np.ndindex(axes.shape):
        pairs = [(to, source) for to, source in np.ndindex(flows.shape[2:]) if to != source and flows[h, m, to, source]]
        strongest = sorted(((flows[h, m, to, source], channels[source], channels[to]) for to, source in pairs))[::-1]
        links = [
            {"from": source, "to": to, "pdc": float(strength)} for strength, source, to in strongest[:_LINKS_SHOWN]
        ]
        found[_MODES[m]][_HANDS[h]] = links
        _draw_links(axes[h, m], links, channels, f"{_MODES[m]}, {_HANDS[h]} hand")
    output.figure("figure_3", "Figure 3: the ten strongest links by mean significant PDC² (sites not to scale)", figure)
    return found


def _draw_links(axes: Axes, links: Sequence[dict[str, Any]], channels: Sequence[str], title: str) -> None:
    draw_head(axes, ())
    axes.set_title(f"{title} ({links[-1]['pdc']:.3f} to {links[0]['pdc']:.3f})" if links else title, fontsize=10)
    places = _spread_places(channels)
    for name, (x, y) in places.items():
        axes.text(x, y, name, ha="center", va="center", fontsize=8, bbox={"boxstyle": "round", "facecolor": "white"})
    for link in links:
        arrow = FancyArrowPatch(
            places[link["from"]],
            places[link["to"]],
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.22",  # keeps a link apart from its reverse, and off the sites between
            mutation_scale=13,
            linewidth=1.8 * link["pdc"] / links[0]["pdc"],
            color="#c0392b",
            shrinkA=12,
            shrinkB=13,
        )
        axes.add_patch(arrow)


def _spread_places(channels: Sequence[str]) -> dict[str, tuple[float, float]]:
    """The sites stretched to fill the head, which leaves room for arrows. A ring, if some have no known place."""
    known = [place for name in channels if (place := grid_position(name))]
    angles = np.linspace(0, 2 * np.pi, len(channels), endpoint=False)
    places = np.array(known) if len(known) == len(channels) else np.column_stack([np.sin(angles), np.cos(angles)])
    places = places / np.maximum(abs(places).max(axis=0), 1)
    places *= 0.8 / np.linalg.norm(places, axis=1).max(initial=1)
    return {name: (x, y) for name, (x, y) in zip(channels, places.tolist(), strict=True)}
