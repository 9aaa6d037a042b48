"""The numba kernels: causal, and the same for training, replay and the daemon."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.signal.biquads import SECTION, biquad, cascade
    from edge.signal.compiled import Records, inlined, kernel, lean_kernel, record
    from edge.signal.covariance import SlidingCovariances
    from edge.signal.filters import Band, FilterBank
    from edge.signal.geodesics import invert_in_place
    from edge.signal.lanes import WIDTH, load, load_ragged, maximum, minimum, padded, splat, store, store_ragged
    from edge.signal.memd import spread_axes
    from edge.signal.mvar import supported_lags
    from edge.signal.pdc import mode_flows, out_in_rates
    from edge.signal.phase_locking import Link, PhaseLockingStream
    from edge.signal.recent import append, project, split_complex
    from edge.signal.recentring import SETTLE_S, Recentring, RecentringMemory, RecentringSettings
    from edge.signal.resample import Resampler
    from edge.signal.spectral import inverse_roots, map_to_tangent, whiteners_in_lanes, workspace
    from edge.signal.step_grid import LONGEST_BRIDGED_S, STEPS_PER_S, StepGrid
else:
    __getattr__ = lazy_door(__name__)
