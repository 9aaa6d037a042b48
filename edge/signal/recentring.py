"""Moves the tangent space's reference to follow a new day, new electrodes or another amplifier's gain."""

from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from edge.signal.spectral import eigen, inverse_root
from edge.signal.step_grid import STEPS_PER_S
from firmware_bridge.arrays import Floats

LEARNING = "learning your resting signal; relax"
JUMPED = "the signal's level has changed"
UNLIKE = "the signal is nothing like the calibration; check its units and electrodes"

SETTLE_S = 60
_MEMORY_S = 300
_CAUTIOUS_S = 15
_LARGEST_POWER_RATIO = 1e4  # a gain of 100
_NOTABLE_POWER_RATIO = 1.8
_JUMP_IN_SCATTERS = 1.0
_JUMPED_WINDOWS = 4 * STEPS_PER_S

_NotNegative = Annotated[float, msgspec.Meta(ge=0)]


class RecentringSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Both distances are squared, in the tangent space, and summed over the bands."""

    intent_distance: _NotNegative
    """How far imagery alone moves the mean. A shift up to this is ignored, so no held intent can be adapted away."""
    window_distance: _NotNegative
    """How far single windows scatter."""
    new_person: bool = False
    """The reference is someone else's: replace it by the first minute's mean, and give no command until then."""


class RecentringMemory(msgspec.Struct, frozen=True, kw_only=True):
    """The matrices are flattened."""

    reference: tuple[float, ...]
    anchor: tuple[float, ...]
    mean: tuple[float, ...]
    seconds: Annotated[int, msgspec.Meta(ge=0)]
    """Of this sitting. With none, only the reference counts."""


class _Point(NamedTuple):
    """A matrix per band, kept as the inverse of a square root: any W with `W M W' = I`."""

    whitener: Floats

    def towards(self, matrices: Floats) -> "_Geodesic":
        values, vectors = eigen(matrices, self.whitener)
        return _Geodesic(np.log(values), vectors.swapaxes(1, 2) @ self.whitener)

    def matrices(self) -> Floats:
        inverse: Floats = np.linalg.inv(self.whitener.swapaxes(1, 2) @ self.whitener).astype(np.float64, copy=False)
        return inverse


class _Geodesic(NamedTuple):
    log_ratios: Floats
    aligned_whitener: Floats

    def at(self, share: float) -> _Point:
        return _Point(np.exp(-share / 2 * self.log_ratios)[:, :, None] * self.aligned_whitener)


class Recentring:
    """Keeps a running Riemannian mean, and moves the reference by as much of its shift as chance cannot explain."""

    def __init__(self, settings: RecentringSettings, calibrated: Floats) -> None:
        self._settings = settings
        self._calibrated = self.reference = self._anchor_matrices = calibrated
        self._anchor = self._mean = _Point(inverse_root(calibrated))
        self._seconds = self._windows = self._jumped_windows = 0
        self._holding: str | None = None
        self._resumed: RecentringMemory | None = None
        # The most that intent and chance move a window's mean log power.
        bands, size, _ = calibrated.shape
        scatter = np.sqrt(2 * settings.window_distance / (bands * size * (size + 1)))
        self._largest_level = float(
            np.sqrt(settings.intent_distance / (bands * size)) + 0.25 + _JUMP_IN_SCATTERS * scatter
        )

    def memory(self) -> RecentringMemory | None:
        """Until this sitting has settled, only what it began with."""
        if self._seconds < SETTLE_S or self._holding:
            return self._resumed and msgspec.structs.replace(self._resumed, seconds=0)
        reference, anchor, mean = (
            tuple(m.ravel().tolist()) for m in (self.reference, self._anchor_matrices, self._mean.matrices())
        )
        return RecentringMemory(reference=reference, anchor=anchor, mean=mean, seconds=self._seconds)

    def resume(self, memory: RecentringMemory) -> None:
        """Raises ValueError, and changes nothing, if the matrices are not covariances of this size."""
        kept = (memory.reference, memory.anchor if memory.seconds else memory.reference, memory.mean)
        matrices = np.reshape(kept, (3, *self._calibrated.shape))
        np.linalg.cholesky(matrices)
        self._settings = msgspec.structs.replace(self._settings, new_person=False)
        self.reference, self._anchor_matrices, mean = matrices
        self._anchor, self._mean = _Point(inverse_root(self._anchor_matrices)), _Point(inverse_root(mean))
        self._seconds, self._resumed = memory.seconds, memory

    def learn(self, covariances: Floats, level: float) -> str | None:
        """Take a clean window and its mean log power against `reference`. Gives a reason while it must not command."""
        # A drop in gain looks like a strong intent, and cannot wait for the slow mean to notice it.
        jumped = abs(level) > self._largest_level
        self._jumped_windows = self._jumped_windows + 1 if jumped else max(0, self._jumped_windows - 1)
        if self._jumped_windows >= _JUMPED_WINDOWS and self._seconds >= _CAUTIOUS_S:
            self._settle()
            self._seconds = self._jumped_windows = 0
        if self._windows % STEPS_PER_S == 0:
            self._update(covariances)
        self._windows += 1
        return self._holding or (JUMPED if jumped else None)

    def _update(self, covariances: Floats) -> None:
        settings, before = self._settings, self.reference
        self._seconds += 1
        memory_s = min(self._seconds, _MEMORY_S)
        self._mean = self._mean.towards(covariances).at(1 / memory_s)
        mean = self._mean.matrices()
        shift = self._anchor.towards(mean)
        distance = float((shift.log_ratios**2).sum())
        # Neighbouring windows are alike, so their mean scatters about twice as far as independent ones would.
        explained = settings.intent_distance + 2 * settings.window_distance / memory_s

        self._holding = None
        if settings.new_person and self._seconds <= SETTLE_S:
            self.reference, self._holding = mean, LEARNING
        else:
            self.reference = (
                shift.at(1 - explained / distance).matrices() if distance > explained else self._anchor_matrices
            )
            notable = distance > 2 * explained or abs(shift.log_ratios.sum() / shift.log_ratios.size) > np.log(
                _NOTABLE_POWER_RATIO
            )
            if notable and self._seconds < _CAUTIOUS_S:
                self._holding = LEARNING
        if self.reference is not self._anchor_matrices and self._is_out_of_bounds():
            self.reference, self._holding = before, UNLIKE
        if self._seconds == SETTLE_S:
            self._settle()

    def _settle(self) -> None:
        """Measure later shifts from the present reference."""
        self._anchor_matrices, self._anchor = self.reference, _Point(inverse_root(self.reference))

    def _is_out_of_bounds(self) -> bool:
        ratios = self.reference.diagonal(axis1=1, axis2=2) / self._calibrated.diagonal(axis1=1, axis2=2)
        return bool(abs(np.log(ratios)).max() > np.log(_LARGEST_POWER_RATIO))
