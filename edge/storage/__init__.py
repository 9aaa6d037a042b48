"""The state folder: recordings, deployed models and the stop latch, each whole after a power cut."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.storage import model_store, recording_store, xdf
    from edge.storage.adaptation_store import AdaptationStore
    from edge.storage.diary import Diary
    from edge.storage.disk import make_folder, sole_use_of, sync_folder
    from edge.storage.latch import Latch, read_wish, write_wish
    from edge.storage.model_store import INCOMING
    from edge.storage.recorder import Recorder, Take
    from edge.storage.recording_store import stored_recordings
    from edge.storage.taught import Sensitivity, Taught, read_taught, write_taught
    from edge.storage.xdf import Layout, Marker, MarkerStream
else:
    __getattr__ = lazy_door(__name__)
