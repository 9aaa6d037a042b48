"""A closer look at the newest samples, taken only when a command is about to leave.

A channel that goes flat, hum that sets in and channels that rotate take the gates up to a few steps to prove. This
test is far quicker to suspect them. It is often wrong, which costs only a short wait.
"""

import numpy as np

from firmware_bridge.arrays import Floats

LONGEST_WAIT_STEPS = 16
"""A command that has not had a clean moment by then is dropped."""

_SUSPECT_S = 0.3
_RUN_CHANCE = 0.02
_LEAST_EXCESS, _EXCESS_IN_ERRORS = 0.6, 3.5


def looks_spoilt(recent_uv: Floats, rate_hz: float) -> bool:
    """Whether (samples, channels), oldest first, ends in a stuck value or in changes unlike those before."""
    changes = np.diff(recent_uv, axis=0)
    suspect_count, channel_count = round(_SUSPECT_S * rate_hz), changes.shape[1]
    usual, newest_first = changes[:-suspect_count], changes[: -suspect_count - 1 : -1]
    # A coarse converter repeats values anyway, so there a run must be longer to mean something.
    run_chances = np.mean(usual == 0) ** np.arange(1, suspect_count + 1)
    run_length = 1 + np.count_nonzero(run_chances[:-1] > _RUN_CHANCE)
    if not newest_first[:run_length].any(axis=0).all():
        return True
    if len(usual) < 4 * channel_count or not usual.any():
        return False
    covariance = usual.T @ usual / len(usual)
    covariance += 1e-4 * covariance.trace() / channel_count * np.eye(channel_count)
    surprises = (newest_first @ np.linalg.inv(covariance) * newest_first).sum(axis=1)
    value_counts = channel_count * np.arange(1, suspect_count + 1)
    # Each stretch that ends now has a mean of 1 if nothing has changed.
    excess = surprises.cumsum() / value_counts * (1 - channel_count / len(usual)) - 1
    return bool((excess > np.maximum(_LEAST_EXCESS, _EXCESS_IN_ERRORS * np.sqrt(2 / value_counts))).any())
