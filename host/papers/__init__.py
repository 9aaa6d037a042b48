"""The papers' own offline protocols, one file each, named after the first author.

These may filter with zero phase and average over trials, which no live decoder can.
"""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.papers.common.contract import find_paper
    from host.papers.common.output import REPORT_FILE
else:
    __getattr__ = lazy_door(__name__)
