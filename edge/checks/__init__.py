"""Finding out whether this machine, its configuration and its devices are fit to run."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.checks.checklist import run_checks
    from edge.checks.listening import listen
    from edge.checks.signal_verdicts import judge
    from edge.checks.timing import time_bundle, timing_bundles
else:
    __getattr__ = lazy_door(__name__)
