"""OpenNeuro's ds003810: imagined grasping against rest, cued with two arrows of OpenViBE's Graz scenario."""

import re

from edge.decoding import REST
from host.recordings.contents import Contents

SUBJECTS = (*range(2, 11), 12)
RUNS = range(5)

_CLASSES = {"ovtk_gdf_right": "grasp", "ovtk_gdf_tongue": REST}


def file_path(subject: int, run: int) -> str:
    return f"sub-{subject:02}/eeg/sub-{subject:02}_task-MIvsRest_run-{run}_eeg.edf"


def apply_protocol(contents: Contents, file_name: str) -> None:
    match = re.match(r"sub-(\d\d)_task-MIvsRest_run-([0-4])_eeg\.", file_name)
    if match and {event.label for event in contents.events} & set(_CLASSES):
        contents.meanings, contents.person = _CLASSES, f"grasp:{int(match[1])}"
        task = "real movement" if match[2] == "0" else "imagined movement"
        contents.notes.append(f"by its name, subject {int(match[1])} of the grasp set, run {match[2]}: {task}")
