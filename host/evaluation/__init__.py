"""Scores on held-out runs, days and people, and building priors from many people."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.evaluation import protocols
    from host.evaluation.jobs import Runner
    from host.evaluation.people import read_by_person
    from host.evaluation.prior_building import pool_people, summarise_people
    from host.evaluation.replay import describe_commands, replay_recording
    from host.evaluation.replayed import replayed_timelines
    from host.evaluation.starter import build_starter
    from host.evaluation.table import format_table
else:
    __getattr__ = lazy_door(__name__)
