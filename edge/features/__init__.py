"""Feature sets, one file each. Each has a `Features` that derives from `FeatureSet`."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.features import covariance, hilbert_plv, morlet_plv, pdc, tangent, wavelet, welch, yule_walker
    from edge.features.common.contract import AdaptiveStream, FeatureSet, feature_set_from
    from edge.features.common.recent_samples import RecentSamples
else:
    __getattr__ = lazy_door(__name__)
