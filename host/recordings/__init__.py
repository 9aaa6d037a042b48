"""Files and public data in, one `Recording` out; and where electrodes sit."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.recordings.formats.xdf_chunks import whole_chunks
    from host.recordings.graz import CHANNELS_2A
    from host.recordings.head import draw_head
    from host.recordings.inspection import describe, summarise
    from host.recordings.physionet import identify_run
    from host.recordings.reading import read_recording, read_sources
    from host.recordings.recording import CLENCH_CUE, IDLE_PREFIX, Event, ReadOptions, Recording, can_be_class
    from host.recordings.sites import grid_position, head_position
    from host.recordings.text import printable
else:
    __getattr__ = lazy_door(__name__)
