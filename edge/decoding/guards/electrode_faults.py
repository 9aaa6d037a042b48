"""Names what is wrong with the electrodes, from the channels' covariances now and as they usually are.

Neighbouring electrodes see much the same EEG, so each can be predicted from the others. Imagery changes that only in
the middle band, muscle in the upper two and blinks in the lowest. A bad electrode changes it in every band.
Each score is a share of its limit, so that above 1 is a fault. Covariances are (bands, channels, channels).
"""

import numpy as np

from edge.signal import inlined, invert_in_place, kernel, lean_kernel
from firmware_bridge.arrays import Floats

HEALTHY, OFF, FADED, NOISY_CHANNEL, BRIDGED, SWAPPED, SEVERAL, CAP_OFF, ALL_FADED = range(9)
LOW, MIDDLE, HIGH = range(3)
NONE = -1

# Limits are natural logarithms. Clean EEG passes each for a few seconds in a thousand at most.
_GAIN_LIMIT = 0.2  # of a channel's slope on its prediction
_EXCESS_LIMIT, _LACK_LIMIT = 1.2, 1.0  # of the power that the other channels do not explain
_HISS_LIMIT = 2.0  # of the same above the low band, where white noise shows long before it does in the EEG's strongest
_BRIDGE_LIMIT = 0.9  # of one less a pair's correlation
_ALL_FADED_LIMIT = 0.45  # of the median channel's power
_SWAP_LIMIT, _MOST_LEFT_BY_SWAP = 0.7, 0.4  # of the squared misfit of those pairs' values
_WHITENING_LIMIT = 3.0  # of the fall of the low band against the high one
_LEAST_EXPLAINED_SHARE = 0.5  # for a slope to mean anything
_LEAST_USUAL_CORRELATION, _LOST_CORRELATION_SHARE = 0.55, 0.4
_NEW_DAY_LENIENCE = 2.0
_RIDGE_SHARE = 1e-4


@kernel
def diagnose(
    now: Floats, usual: Floats, precision: Floats, excluded: int, lenience: float, same_day: bool
) -> tuple[int, int, int, float]:
    """The fault, up to two channels at fault, and the worst score, with the channel `excluded` left aside.

    A fault needs a score above `lenience`. Against another day's `usual`, only what no gain can change is judged.
    """
    size = now.shape[1]
    off_count, off = 0, NONE
    for c in range(size):
        if c != excluded and _is_off(now, usual, c, excluded, same_day):
            off_count, off = off_count + 1, c
    if off_count > 1 or (off_count and excluded != NONE):
        return CAP_OFF if 2 * off_count > size else SEVERAL, NONE, NONE, np.inf
    if off_count:
        excluded = off
    fault, first, second, score = _judge_pairs(now, usual, excluded, LOW)
    score /= 1.0 if same_day else _NEW_DAY_LENIENCE
    if score > lenience:
        return fault, first, second, score
    if same_day:
        worst = _judge_channels(now, usual, precision, excluded, LOW)
        if worst > lenience:
            if excluded != NONE:
                return SEVERAL, NONE, NONE, worst
            return _find_culprit(now, usual, precision, lenience, worst)
        score = max(score, worst)
    return (OFF, off, NONE, np.inf) if off_count else (HEALTHY, NONE, NONE, score)


@kernel
def score_moment(now: Floats, usual: Floats, precision: Floats, excluded: int, same_day: bool) -> float:
    """The worst score of half a second or less, which holds too few cycles of the low band."""
    pairs = _judge_pairs(now, usual, excluded, MIDDLE)[3]
    if same_day:
        return max(pairs, _judge_channels(now, usual, precision, excluded, MIDDLE))
    for c in range(now.shape[1]):
        if c != excluded and _is_off(now, usual, c, excluded, same_day):
            return np.inf
    return pairs / _NEW_DAY_LENIENCE


@kernel
def fall_of_all(now: Floats, usual: Floats) -> float:
    highest = -np.inf
    for band in range(len(now)):
        highest = max(highest, _level(now[band], usual[band]))
    return -highest / _ALL_FADED_LIMIT


@kernel
def was_learnt_faulty(now: Floats, usual: Floats, calibrated: Floats, excluded: int) -> bool:
    """Whether the change is a return to the calibration, as when a fault that began before the sitting is cured."""
    before = _misfit(_log_unlikeness(usual[MIDDLE], calibrated[MIDDLE]), excluded, excluded, excluded)
    after = _misfit(_log_unlikeness(now[MIDDLE], calibrated[MIDDLE]), excluded, excluded, excluded)
    return bool(before > _SWAP_LIMIT and after < _MOST_LEFT_BY_SWAP * before)


@lean_kernel
def invert(usual: Floats, precision: Floats) -> None:
    """After adding a ridge that keeps an average reference invertible."""
    size = usual.shape[1]
    for band in range(len(usual)):
        matrix, ridge = precision[band], 1e-12
        for i in range(size):
            ridge += _RIDGE_SHARE * usual[band, i, i] / size
        for i in range(size):
            for j in range(size):
                matrix[i, j] = usual[band, i, j] + ridge * (i == j)
        invert_in_place(matrix)


@kernel
def _find_culprit(
    now: Floats, usual: Floats, precision: Floats, lenience: float, worst: float
) -> tuple[int, int, int, float]:
    """A bad channel spoils its neighbours' predictions too. It is the one without which all is well."""
    culprit, least = NONE, lenience
    for c in range(now.shape[1] if now.shape[1] > 2 else 0):
        remaining = _judge_channels(now, usual, precision, c, LOW)
        if remaining < least:
            culprit, least = c, remaining
    # Of two swapped neighbours, one may look sound without the other. Changing them back tells.
    changed_back, size = np.empty(now.shape), now.shape[1]
    partner, least = NONE, _MOST_LEFT_BY_SWAP * worst
    for other in range(0 if culprit == NONE else size):
        for band in range(len(now)):
            for i in range(size):
                for j in range(size):
                    changed_back[band, i, j] = now[band, _swap(i, culprit, other), _swap(j, culprit, other)]
        remaining = _judge_channels(changed_back, usual, precision, NONE, LOW)
        if remaining < min(least, lenience):
            partner, least = other, remaining
    if partner != NONE:
        return SWAPPED, min(culprit, partner), max(culprit, partner), worst
    if culprit == NONE:
        return SEVERAL, NONE, NONE, worst
    change = np.log(now[HIGH, culprit, culprit] / usual[HIGH, culprit, culprit]) - _level(now[HIGH], usual[HIGH])
    return NOISY_CHANNEL if change > 0 else FADED, culprit, NONE, worst


@lean_kernel
def _is_off(now: Floats, usual: Floats, c: int, excluded: int, same_day: bool) -> bool:
    """Whether it has lost all likeness to its neighbours, or holds only an amplifier's white noise."""
    low, high = now[LOW, c, c] / usual[LOW, c, c], now[HIGH, c, c] / usual[HIGH, c, c]
    if same_day and low < 0.2 and np.log(high / low) > _WHITENING_LIMIT:
        return True
    for band in (LOW, MIDDLE):
        closest_now = closest_usual = 0.0  # squared correlations
        for other in range(now.shape[1]):
            if other != c and other != excluded:
                closest_now = max(closest_now, now[band, c, other] ** 2 / now[band, other, other])
                closest_usual = max(closest_usual, usual[band, c, other] ** 2 / usual[band, other, other])
        closest_now, closest_usual = closest_now / now[band, c, c], closest_usual / usual[band, c, c]
        share = _LOST_CORRELATION_SHARE if band == MIDDLE else 2 * _LOST_CORRELATION_SHARE  # few cycles fit in LOW
        if closest_usual < _LEAST_USUAL_CORRELATION**2 or not closest_now < share**2 * closest_usual:
            return False
    return True


@lean_kernel
def _unlikeness(covariance: Floats, i: int, j: int) -> float:
    """One less a pair's correlation."""
    return float(1.001 - covariance[i, j] / np.sqrt(covariance[i, i] * covariance[j, j]))


@kernel
def _judge_pairs(now: Floats, usual: Floats, excluded: int, first_band: int) -> tuple[int, int, int, float]:
    size = now.shape[1]
    closer, changes, ring = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    for band in range(first_band, len(now)):
        for i in range(size):
            for j in range(i):
                change = _unlikeness(usual[band], i, j) / _unlikeness(now[band], i, j)
                changes[i, j] = changes[j, i] = 1.0 if i == excluded or j == excluded else change
        # Noise that all channels share brings every pair closer: take the median over a ring of them.
        for i in range(size):
            ring[i] = changes[i, (i + 1) % size] if size > 2 else 1.0
        shared = max(1.0, _median(ring))
        for i in range(size):
            for j in range(i):
                closer[i, j] = (
                    changes[i, j] / shared if band == first_band else min(closer[i, j], changes[i, j] / shared)
                )
    first, second, closest = 0, 0, 1.0
    for i in range(size):
        for j in range(i):
            if closer[i, j] > closest:
                first, second, closest = j, i, closer[i, j]
    bridge = np.log(closest) / _BRIDGE_LIMIT
    if bridge > 0.15:  # a swap too brings some pair closer
        one, other, swap = _best_swap(now[MIDDLE], usual[MIDDLE], excluded)
        if swap > 1:
            return SWAPPED, one, other, max(swap, bridge)
    return BRIDGED, first, second, bridge


@kernel
def _log_unlikeness(now: Floats, usual: Floats) -> Floats:
    size = len(now)
    logs = np.empty((2, size, size))
    for i in range(size):
        for j in range(i):
            logs[0, i, j] = logs[0, j, i] = np.log(_unlikeness(now, i, j))
            logs[1, i, j] = np.log(_unlikeness(usual, i, j))
    return logs


@kernel
def _best_swap(now: Floats, usual: Floats, excluded: int) -> tuple[int, int, float]:
    size = len(now)
    logs = _log_unlikeness(now, usual)
    first, second, unswapped = NONE, NONE, _misfit(logs, excluded, excluded, excluded)
    least = _MOST_LEFT_BY_SWAP * unswapped
    for i in range(size if unswapped > _SWAP_LIMIT else 0):
        for j in range(i):
            misfit = _misfit(logs, i, j, excluded)
            if i != excluded and j != excluded and misfit < least:
                first, second, least = j, i, misfit
    return first, second, 0.0 if first == NONE else (unswapped - least) / _SWAP_LIMIT


@inlined
def _swap(channel: int, one: int, other: int) -> int:
    return other if channel == one else one if channel == other else channel


@lean_kernel
def _misfit(logs: Floats, one: int, other: int, excluded: int) -> float:
    """Of the present pairs' values to the usual ones, with two channels changed over."""
    count = total = squares = 0.0
    for i in range(logs.shape[1]):
        for j in range(i):
            if i != excluded and j != excluded:
                difference = logs[0, _swap(i, one, other), _swap(j, one, other)] - logs[1, i, j]
                count, total, squares = count + 1, total + difference, squares + difference**2
    return squares - total**2 / count


@kernel
def _level(now: Floats, usual: Floats) -> float:
    ratios = np.empty(len(now))
    for c in range(len(now)):
        ratios[c] = now[c, c] / usual[c, c]
    return float(np.log(_median(ratios)))


@lean_kernel
def _median(values: Floats) -> float:
    """By counting, which for so few values beats sorting, and compiles far sooner."""
    lower = upper = 0.0
    for value in values:
        below = at_most = 0
        for k in range(len(values)):
            below += values[k] < value
            at_most += values[k] <= value
        lower = value if below <= (len(values) - 1) // 2 < at_most else lower
        upper = value if below <= len(values) // 2 < at_most else upper
    return (lower + upper) / 2


@kernel
def _judge_channels(now: Floats, usual: Floats, precision: Floats, excluded: int, first_band: int) -> float:
    """The worst score of a channel against what the others predict of it."""
    size, worst = now.shape[1], 0.0
    levels, mean_powers, weights = np.empty(len(now)), np.zeros(len(now)), np.empty(size)
    for band in range(len(now)):
        levels[band] = _level(now[band], usual[band])
        for c in range(size):
            mean_powers[band] += now[band, c, c] / size
    for c in range(size):
        if c == excluded:
            continue
        least_gain = least_power = least_fall = hiss = np.inf
        most_gain, slopes = -np.inf, 0
        for band in range(first_band, len(now)):
            inverse, covariance = precision[band], now[band]
            # A row of the precision matrix gives what the other channels leave unexplained.
            share = 0.0 if excluded == NONE else inverse[c, excluded] / inverse[excluded, excluded]
            for k in range(size):
                weights[k] = inverse[c, k] - share * inverse[excluded, k]
            usual_error = 1 / weights[c]
            error = shared = 0.0
            for i in range(size):
                error += _RIDGE_SHARE * mean_powers[band] * (weights[i] * usual_error) ** 2
                shared += weights[i] * covariance[c, i] * usual_error
                for j in range(size):
                    error += weights[i] * covariance[i, j] * weights[j] * usual_error**2
            power = np.log(error / usual_error) - levels[band]
            fall = -power / _LACK_LIMIT
            if usual_error < (1 - _LEAST_EXPLAINED_SHARE) * usual[band, c, c]:
                gain = np.log(max(1e-3, (covariance[c, c] - shared) / (covariance[c, c] - 2 * shared + error)))
                least_gain, most_gain, slopes = min(least_gain, gain), max(most_gain, gain), slopes + 1
                fall = max(fall, -gain / _GAIN_LIMIT)
            least_power, least_fall = min(least_power, power), min(least_fall, fall)
            hiss = hiss if band == LOW else min(hiss, power)
        score = max(least_power / _EXCESS_LIMIT, hiss / _HISS_LIMIT, least_fall)
        if slopes > 1:
            score = max(score, max(least_gain, -most_gain) / _GAIN_LIMIT)
        worst = max(worst, score)
    return worst
