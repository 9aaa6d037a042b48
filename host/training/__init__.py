"""Calibration in, bundle out: validation, thresholds, the verdict, export and the report."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.training.bundle_writer import write_bundle
    from host.training.commands import CommandCounts, add_counts, count_commands
    from host.training.gesture_fit import fit_gestures
    from host.training.pipeline import (
        TrainOptions,
        assemble_bundle,
        describe_source,
        train,
        train_in_memory,
        train_to_folder,
    )
    from host.training.rehearsal.cutter import Cutter, Reel, aftermath_s_of
    from host.training.rehearsal.rig import Control, Rig
    from host.training.rehearsal.tasks import PICK_AND_PLACE, cup
    from host.training.rehearsal.wearer import Outcome, Wearer, sit_idle, stopping_time_s
    from host.training.report.page import render_report
    from host.training.scores import trial_evidence, trial_scores
    from host.training.summary import summarise
    from host.training.thresholds import Curve, add_curves, at_threshold, command_curve, threshold_within
    from host.training.triggers import AUTO
    from host.training.validation import Timeline
else:
    __getattr__ = lazy_door(__name__)
