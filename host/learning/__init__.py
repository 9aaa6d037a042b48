"""The toolbox under the methods: data sets, splits, estimators, the tangent space, and what a prior is."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.learning.calibration import calibrate, softmax_classifier
    from host.learning.classifiers import fit_classifier, fit_for_few_features, held_out_loss
    from host.learning.dataset import Dataset, Examples, Trial
    from host.learning.floating_search import leave_one_out_error, select_features
    from host.learning.folders import check_replaceable, write_folder
    from host.learning.idle import AFTERMATH_S
    from host.learning.intent_lda import fit_intent_lda, fit_population_lda
    from host.learning.montage import parse_channels, with_best_channels
    from host.learning.prior import Description, Prior, load_prior, shipped_prior_for, write_prior
    from host.learning.release_patterns import fit_release_patterns, has_idle_for_release
    from host.learning.runs import Run
    from host.learning.selection import FEWEST_TRIALS, fingerprint, refuse_copies, select_dataset
    from host.learning.splits import thin
    from host.learning.symmetry import MIRRORED_CLASS, mirror_order
    from host.learning.tangent_space import (
        BANDS_HZ,
        WINDOW_S,
        ClassStatistics,
        class_statistics,
        mean_per_band,
        personal_space,
        space_at,
    )
    from host.learning.transformers import FixedTransformer, Nodes, Votes
else:
    __getattr__ = lazy_door(__name__)
