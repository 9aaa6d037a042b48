"""Multivariate empirical mode decomposition (Rehman and Mandic, 2010)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from edge.signal.compiled import kernel
from firmware_bridge.arrays import Floats

MOST_SIFTS = 15
"""Bounds the time that one mode can take."""

# Sifting stops once the local mean is small against the amplitude nearly everywhere, and large nowhere.
SMALL_MEAN, LARGE_MEAN, EXCUSED_SHARE = 0.075, 0.75, 0.075

_FEWEST_AXES = 32

_Places: TypeAlias = NDArray[np.uint32]  # unsigned, so that indexing needs no test for a negative


def spread_axes(channel_count: int) -> Floats:
    """(axes, channels) unit vectors from a Sobol sequence. Each axis gives two opposite directions."""
    from scipy.stats import norm, qmc  # slow to import, and a bundle stores its axes

    doublings = int(np.ceil(np.log2(max(_FEWEST_AXES, 2 * channel_count))))
    points = norm.ppf(qmc.Sobol(channel_count, seed=0).random_base2(doublings))
    axes: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return axes


def decompose(signal: Floats, axes: Floats, mode_count: int) -> Floats:
    """(mode_count + 1, samples, channels): the fastest modes, then the residue. Modes that do not exist are zero."""
    modes = np.zeros((mode_count + 1, *signal.shape))
    modes[-1] = signal
    mean = np.empty((len(signal), signal.shape[1] + 1))
    for mode in modes[:-1]:
        if not mean_envelope(modes[-1], axes, mean):
            break
        mode[:] = modes[-1]
        for sifts in range(1, MOST_SIFTS + 1):
            if not _subtract_unless_small(mode, mean) or sifts == MOST_SIFTS or not mean_envelope(mode, axes, mean):
                break
        modes[-1] -= mode
    return modes


@kernel
def _subtract_unless_small(mode: Floats, mean: Floats) -> bool:
    count, channels = mode.shape
    not_small = large = 0
    for n in range(count):
        power = 0.0
        for c in range(channels):
            power += mean[n, c] * mean[n, c]
        not_small += np.sqrt(power) > SMALL_MEAN * mean[n, channels]
        large += np.sqrt(power) > LARGE_MEAN * mean[n, channels]
    if large == 0 and not_small <= EXCUSED_SHARE * count:
        return False
    for n in range(count):
        for c in range(channels):
            mode[n, c] -= mean[n, c]
    return True


@kernel
def mean_envelope(signal: Floats, axes: Floats, out: Floats) -> bool:
    """The mean over all directions of the cubic spline through the samples where the projection peaks.

    `out` is (samples, channels + 1). Its last column is the same mean for the samples' lengths: the amplitude.
    False if no axis has two maxima and two minima.
    """
    count, channels = signal.shape
    series = np.empty((channels + 1, count))
    for n in range(count):
        power = 0.0
        for c in range(channels):
            series[c, n] = signal[n, c]
            power += signal[n, c] * signal[n, c]
        series[channels, n] = np.sqrt(power)
    knots = _find_peaks(series, axes)
    if knots.size:
        _average_splines(series, knots, out)
    return knots.size > 0


@kernel
def _find_peaks(series: Floats, axes: Floats) -> _Places:
    """(peaks, directions) sample numbers. Each column repeats its last peak to the end, at least once."""
    count = series.shape[1]
    projection = np.empty(count)
    peaks, totals = np.empty((2 * len(axes), count), np.uint32), np.empty(2 * len(axes), np.int64)
    directions = most = 0
    for axis in range(len(axes)):
        for n in range(count):
            projection[n] = 0.0
        for c in range(axes.shape[1]):
            weight = axes[axis, c]
            for n in range(count):
                projection[n] += weight * series[c, n]
        highs = lows = np.uint64(0)
        for n in range(count - 2):
            rise, fall = projection[n + 1] - projection[n], projection[n + 1] - projection[n + 2]
            # Always written, and kept only if the count moves on: peaks defeat branch prediction.
            peaks[directions, highs] = peaks[directions + 1, lows] = n + 1
            highs += np.uint64((rise > 0) & (fall >= 0))
            lows += np.uint64((rise < 0) & (fall <= 0))
        if highs >= 2 and lows >= 2:
            totals[directions], totals[directions + 1] = highs, lows
            most = max(most, totals[directions], totals[directions + 1])
            directions += 2
    knots = np.empty((most + 1, directions), np.uint32)
    for d in range(directions):
        for k in range(most + 1):
            knots[k, d] = peaks[d, min(k, totals[d] - 1)]
    return knots


@kernel
def _average_splines(series: Floats, knots: _Places, out: Floats) -> None:
    """Knots are mirrored at both ends. The unknowns are bends, a sixth of the second derivative at each knot.

    A sum of splines is a spline. So only each one's start and the jumps of its cubic term are summed, and the sum is
    integrated once: the work grows with the peaks, not the samples. Directions are innermost so that they vectorise.
    """
    rows, directions = len(knots) - 1, knots.shape[1]
    count = series.shape[1]

    # One tridiagonal elimination serves every series. Past a direction's last knot there is no gap, so nothing carries.
    pivots, carries, per_gap = np.empty((rows, directions)), np.empty((rows, directions)), np.empty((rows, directions))
    diagonal = np.empty(directions)
    for d in range(directions):
        diagonal[d] = 6.0 * knots[0, d]
    for k in range(rows):
        for d in range(directions):
            gap = float(knots[k + 1, d]) - float(knots[k, d])
            pivots[k, d] = pivot = 1 / (diagonal[d] + (2 * gap if gap > 0 else 6 * (count - 1.0 - knots[k, d])))
            carries[k, d], per_gap[k, d] = gap * pivot, 1 / gap if gap > 0 else 0.0
            diagonal[d] = gap * (2 - gap * pivot)

    values, steps = np.empty((rows + 1, directions)), np.empty((rows, directions))
    passed, bends, cubics, jumps = np.empty(directions), np.empty(directions), np.empty(directions), np.empty(count)
    for lane in range(len(series)):
        for k in range(rows + 1):
            for d in range(directions):
                values[k, d] = series[lane, knots[k, d]]
        for d in range(directions):
            passed[d] = bends[d] = cubics[d] = 0.0
        for k in range(rows):
            for d in range(directions):
                slope = (values[k + 1, d] - values[k, d]) * per_gap[k, d]
                turn = slope - passed[d]
                steps[k, d] = turn * pivots[k, d]
                passed[d] = slope + carries[k, d] * turn

        for n in range(count):
            jumps[n] = 0.0
        for k in range(rows - 1, -1, -1):
            step, carry, inverse, ends = steps[k], carries[k], per_gap[k], knots[k + 1]
            for d in range(directions):
                bend = step[d] - carry[d] * bends[d]
                cubic = (bends[d] - bend) * inverse[d]
                passed[d], bends[d], cubics[d] = cubics[d] - cubic, bend, cubic
            for d in range(directions):
                jumps[ends[d]] += passed[d]

        level = slope = bend = cubic = 0.0
        for d in range(directions):
            level += values[0, d] - 3 * bends[d] * knots[0, d] * knots[0, d]
            bend += bends[d]
            jumps[knots[0, d]] += cubics[d]
        for n in range(count):
            out[n, lane] = level / directions
            cubic += jumps[n]
            level += slope + 3 * bend + cubic
            slope += 6 * bend + 3 * cubic
            bend += cubic
