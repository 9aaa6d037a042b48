"""Sequential floating forward selection of features (Pudil, Novovicova and Kittler, 1994)."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from firmware_bridge.arrays import Floats, Ints

Criterion: TypeAlias = Callable[[Sequence[tuple[int, ...]]], Floats]
"""An error for each of several subsets of the same size."""


class Subset(NamedTuple):
    error: float
    columns: tuple[int, ...]


def select_features(criterion: Criterion, pool: Iterable[int], *, most: int) -> Subset:
    """The best subset met on the way to `most` columns, dropping a column whenever that beats its size's best."""

    def best_of(subsets: list[tuple[int, ...]]) -> Subset:
        errors = criterion(subsets)
        return Subset(float(errors.min()), subsets[errors.argmin()])

    pool = tuple(pool)
    best: dict[int, Subset] = {}
    columns: tuple[int, ...] = ()
    while len(columns) < min(most, len(pool)):
        larger = best_of([tuple(sorted((*columns, new))) for new in pool if new not in columns])
        size = len(larger.columns)
        best[size] = min(larger, best.get(size, larger))
        columns = best[size].columns
        while len(columns) > 2:
            smaller = best_of([columns[:i] + columns[i + 1 :] for i in range(len(columns))])
            if (
                smaller.columns == best[len(smaller.columns)].columns
                or smaller.error >= best[len(smaller.columns)].error
            ):
                break
            best[len(smaller.columns)], columns = smaller, smaller.columns
    return min(best.values())


def leave_one_out_error(features: Floats, labels: Ints) -> Criterion:
    """The squared error of a linear least-squares SVM on each row when trained on the others, classes weighted equally.

    It has a closed form, so a search costs milliseconds where refitting an SVM would cost seconds. Rows must be
    independent: give one per trial.
    """
    _, classes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    weights = len(labels) / (len(counts) * counts[classes])

    def weighted(values: Floats) -> Floats:
        rows: Floats = (values - np.average(values, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
        return rows

    spreads = features.std(axis=0)
    inputs = weighted(features / np.where(spreads > 0, spreads, 1)).T
    targets = weighted(np.eye(len(counts))[classes])
    gram, moments = inputs @ inputs.T + np.eye(len(inputs)), inputs @ targets

    def errors(subsets: Sequence[tuple[int, ...]]) -> Floats:
        columns = np.array(subsets)
        chosen = inputs[columns]
        solved = np.linalg.inv(gram[columns[:, :, None], columns[:, None, :]]) @ chosen
        leverages = (solved * chosen).sum(axis=1) + weights / len(weights)
        misses = (targets.T - moments[columns].transpose(0, 2, 1) @ solved) / (1 - leverages[:, None])
        result: Floats = (misses**2).sum(axis=1).mean(axis=1)
        return result

    return errors
