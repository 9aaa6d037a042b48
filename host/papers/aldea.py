"""Aldea and Fira: an r² map of the training trials picks the better hand, which is then told from rest per channel."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score

from edge.decoding import REST
from edge.features import wavelet
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from host.methods import wavelet_lda
from host.papers.common.output import Output, new_figure
from host.papers.common.subjects import HANDS, find_subjects, resample, two_second_trials
from host.recordings import Recording

_Trials: TypeAlias = dict[str, Floats]
"""By class, (trials, channels, samples)."""

_CONTRALATERAL = {"right": ("C3", "CP3", "P3"), "left": ("C4", "CP4", "P4")}
_SITES = (*_CONTRALATERAL["right"], "Cz", "Pz", *_CONTRALATERAL["left"])
_TABLES = {"right": ("table_2", "Table II"), "left": ("table_3", "Table III")}
_MAP_HZ = np.arange(2, 41, 2)
_IN_RHYTHMS = (_MAP_HZ >= 8) & (_MAP_HZ <= 30)
_BAND_POWER_CELLS = 2
_FEWEST_TRIALS = 3
_PAPER_PERCENT = {  # per subject: BCI2000, then each channel plain and normalised
    "right": (
        (45, 55, 73, 73, 77, 77, 82),
        (77, 68, 82, 82, 82, 77, 82),
        (72, 82, 77, 82, 77, 77, 68),
        (63, 77, 77, 77, 82, 82, 77),
        (72, 72, 72, 73, 73, 73, 73),
        (54, 77, 82, 73, 77, 77, 82),
        (77, 77, 77, 82, 82, 82, 86),
        (77, 77, 72, 68, 77, 77, 77),
        (77, 77, 82, 68, 77, 77, 73),
    ),
    "left": (
        (63, 91, 86, 86, 86, 86, 91),
        (86, 73, 82, 77, 82, 82, 77),
        (63, 68, 82, 73, 77, 68, 73),
        (45, 68, 82, 68, 77, 77, 82),
        (60, 77, 77, 77, 82, 77, 77),
        (68, 86, 77, 77, 77, 77, 77),
        (77, 77, 77, 73, 73, 77, 82),
        (77, 77, 82, 73, 82, 77, 73),
    ),
}


class _Subject(NamedTuple):
    channels: list[str]
    r_squared: dict[str, Floats]
    """By hand, (channels, frequencies)."""
    hand: str
    percent: dict[str, float]
    """By the table's column."""


def reproduce(folder: Path, out: Path) -> dict[str, Any]:
    subjects = find_subjects(folder)
    results = {name: _analyse(name, recordings) for name, recordings in subjects.read()}
    output = Output(out, title="Aldea and Fira: wavelet details and LDA", data=subjects.label)
    output.note(
        "Balanced accuracy on each subject's last run (with one run, its last third), after training on the others. "
        "Chance is 50 %. The paper tested its own 17 people."
    )
    means = {hand: _write_table(output, hand, results) for hand in _TABLES}
    for name, subject in results.items():
        _plot_maps(output, name, subject)
    return {
        "data": subjects.label,
        "mean_percent": means,
        "paper_mean_percent": {hand: _paper_means(hand) for hand in _TABLES},
        "subjects": {name: {"hand": subject.hand, "percent": subject.percent} for name, subject in results.items()},
    }


def _analyse(name: str, recordings: Sequence[Recording]) -> _Subject:
    channels = [site for site in _SITES if all(site in recording.channels for recording in recordings)]
    if not {"C3", "C4"} <= set(channels):
        raise MudriveError(f"{name} lacks C3 or C4; give recordings that have both")
    training, test = _split(name, recordings, channels)
    r_squared = {hand: _r_squared(_amplitudes(training[hand]), _amplitudes(training[REST])) for hand in HANDS}
    candidates = {
        hand: r_squared[hand] * np.outer(np.isin(channels, _CONTRALATERAL[hand]), _IN_RHYTHMS) for hand in HANDS
    }
    hand = max(HANDS, key=lambda hand: candidates[hand].max())

    def accuracy(features: Floats) -> float:
        """`features` is of the four parts below, stacked."""
        is_hand = np.repeat([True, False, True, False], [len(part) for part in parts])
        count = len(parts[0]) + len(parts[1])
        lda = LinearDiscriminantAnalysis(priors=(0.5, 0.5)).fit(features[:count], is_hand[:count])
        return 100 * float(balanced_accuracy_score(is_hand[count:], lda.predict(features[count:])))

    parts = [training[hand], training[REST], test[hand], test[REST]]
    trials = np.vstack(parts)
    best_cells = np.argsort(-candidates[hand], axis=None)[:_BAND_POWER_CELLS]
    percent = {"Band power": accuracy(_amplitudes(trials).reshape(len(trials), -1)[:, best_cells])}
    details = wavelet.DetailEnergies(wavelet_lda.COIFLET_4, 1, trials.shape[2], log=False)
    for site in (site for site in _CONTRALATERAL[hand] if site in channels):
        energies = np.array([details.measure(trial[[channels.index(site)]]).copy() for trial in trials])
        percent[site], percent[f"{site} norm"] = accuracy(energies), accuracy(np.log(energies + 1e-30))
    return _Subject(channels, r_squared, hand, percent)


def _split(name: str, recordings: Sequence[Recording], channels: Sequence[str]) -> tuple[_Trials, _Trials]:
    """The paper's training and test sessions."""
    training, test = {}, {}
    for label in (REST, *HANDS):
        runs = [
            resample(
                two_second_trials(r, [e for e in r.events if e.label == label], channels),
                r.rate_hz,
                wavelet_lda.RATE_HZ,
            )
            for r in recordings
        ]
        trials = np.vstack(runs)
        count = len(trials) - (len(runs[-1]) if len(runs) > 1 else len(trials) // 3)
        training[label], test[label] = trials[:count], trials[count:]
        if count < _FEWEST_TRIALS or count == len(trials):
            raise MudriveError(
                f"{name} has {count} {label} trials of 2 s to train on and {len(trials) - count} to test; "
                f"give runs with at least {_FEWEST_TRIALS} and 1"
            )
    return training, test


def _amplitudes(trials: Floats) -> Floats:
    """(trials, channels, frequencies)."""
    return np.asarray(
        np.sqrt(signal.welch(trials, wavelet_lda.RATE_HZ, nperseg=wavelet_lda.RATE_HZ // 2)[1][..., _MAP_HZ // 2])
    )


def _r_squared(task: Floats, rest: Floats) -> Floats:
    """The share of the variance between trials that the class explains."""
    both = np.vstack([task, rest])
    between = len(task) * len(rest) / len(both) ** 2 * (task.mean(axis=0) - rest.mean(axis=0)) ** 2
    return np.asarray(between / (both.var(axis=0) + 1e-30))


def _paper_means(hand: str) -> dict[str, float]:
    columns = ["Band power", *(f"{site}{kind}" for site in _CONTRALATERAL[hand] for kind in ("", " norm"))]
    return dict(zip(columns, np.mean(_PAPER_PERCENT[hand], axis=0).tolist(), strict=True))


def _write_table(output: Output, hand: str, results: dict[str, _Subject]) -> dict[str, float | None]:
    paper = _paper_means(hand)
    own = {name: subject.percent for name, subject in results.items() if subject.hand == hand}
    columns = {column: [percent[column] for percent in own.values() if column in percent] for column in paper}
    means = {column: float(np.mean(values)) if values else None for column, values in columns.items()}
    rows: dict[str, Mapping[str, float | None]] = {**own, f"Mean of {len(own)}": means}
    rows[f"Paper, mean of {len(_PAPER_PERCENT[hand])}"] = paper
    file_name, title = _TABLES[hand]
    cells = ([name, *map(percent.get, paper)] for name, percent in rows.items())
    output.table(file_name, f"{title}: {hand} hand against rest, %", ["Subject", *paper], cells)
    return means


def _plot_maps(output: Output, name: str, subject: _Subject) -> None:
    figure, (panels,) = new_figure(1, 2, panel_inches=(4, 2.8), sharey=True)
    highest = max(values.max() for values in subject.r_squared.values())
    for axes, (hand, values) in zip(panels, subject.r_squared.items(), strict=True):
        mesh = axes.pcolormesh(_MAP_HZ, subject.channels, values, vmin=0, vmax=highest)
        axes.set(title=f"{hand} hand{' (chosen)' * (hand == subject.hand)}", xlabel="Frequency, Hz")
    figure.colorbar(mesh, ax=panels, label="r²")
    output.figure(f"r2_{name}", f"{name}: r² against rest, on the training trials", figure)
