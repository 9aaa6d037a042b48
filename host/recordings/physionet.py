"""What the codes of PhysioNet's EEG Motor Movement/Imagery Dataset mean: it depends on the run."""

import re
from typing import NamedTuple

from host.recordings.contents import Contents

CODES = frozenset({"T0", "T1", "T2"})

_LEFT_RIGHT_RUNS = (3, 4, 7, 8, 11, 12)
_HANDS_FEET_RUNS = (5, 6, 9, 10, 13, 14)


class PhysionetRun(NamedTuple):
    subject: int
    run: int

    @property
    def person(self) -> str:
        return f"physionet:{self.subject}"

    @property
    def executed(self) -> bool:
        """Whether the person really moved."""
        return self.run > 2 and self.run % 2 == 1

    @property
    def classes(self) -> dict[str, str]:
        if self.run in _LEFT_RIGHT_RUNS:
            return {"T0": "rest", "T1": "left", "T2": "right"}
        if self.run in _HANDS_FEET_RUNS:
            return {"T0": "rest", "T1": "hands", "T2": "feet"}
        return dict.fromkeys(CODES, "rest")  # one subject's baselines hold a stray T1


def identify_run(file_name: str) -> PhysionetRun | None:
    match = re.search(r"S(\d{3})R(0[1-9]|1[0-4])(?!\d)", file_name, re.IGNORECASE)
    return PhysionetRun(int(match[1]), int(match[2])) if match else None


def apply_protocol(contents: Contents, file_name: str) -> None:
    run = identify_run(file_name)
    if run and {event.label for event in contents.events} <= CODES:
        contents.meanings, contents.person = run.classes, run.person
        task = "a baseline" if run.run <= 2 else "real movement" if run.executed else "imagined movement"
        contents.notes.append(f"by its name, PhysioNet subject {run.subject}, run {run.run}: {task}")
