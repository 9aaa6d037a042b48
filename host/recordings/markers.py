"""What recorders' markers are for: which may be a task, and which are only bookkeeping."""

import re
from collections.abc import Collection
from enum import Enum, auto


class Role(Enum):
    WORD = auto()
    """It names its own class."""
    CODE = auto()
    """It may be a task, but is no class until the user or a protocol says which."""
    BOUNDARY = auto()
    """Bookkeeping that ends a cue."""
    STATUS = auto()
    """Bookkeeping that comes at any time, and ends nothing."""


BOOKKEEPING = (Role.BOUNDARY, Role.STATUS)

# OpenViBE's stimulations, from its ovtk_defines.h. Those under 0x8000 are GDF's event codes.
_CUES = {
    **{"left": 0x301, "right": 0x302, "foot": 0x303, "tongue": 0x304, "down": 0x306, "up": 0x30C},
    **{f"class{number}": 0x300 + number for number in (5, 7, 8, 9, 10, 11)},
    **{f"label_{number:02x}": 0x8100 + number for number in range(256)},
    **{f"number_{number:02x}": number for number in range(32)},
    **{"cue_unknown_undefined": 0x30F, "eeg_idling_eeg_eyes_open": 0x114, "eeg_idling_eeg_eyes_closed": 0x115},
    **{"left_hand_movement": 0x441, "right_hand_movement": 0x442, "tongue_movement": 0x444, "foot_movement": 0x447},
    **{"foot_right_movement": 0x448, "arm_movement": 0x449, "arm_right_movement": 0x44A},
}
_BOUNDARIES = {
    **{"start_of_trial": 0x300, "cross_on_screen": 0x312, "end_of_trial": 0x320, "end_of_session": 0x3F2},
    **{"start_of_new_segment": 0x7FFE, "visualstimulationstop": 0x800C, "train": 0x8201, "endoffile": 0x8204},
    **{
        f"{part}{edge}": 0x8001 + 2 * position + offset
        for position, part in enumerate(("experiment", "segment", "trial", "baseline", "rest"))
        for offset, edge in enumerate(("start", "stop"))
    },
}
_NUMBER_OF = {**_CUES, **_BOUNDARIES, "feedback_continuous": 0x30D, "correct": 0x381, "incorrect": 0x382}
_STATUS_NUMBERS = {
    *range(0x101, 0x110),  # artefacts
    *(0x30D, 0x30E, 0x311, 0x313, 0x381, 0x382, 0x3FF),  # feedback, beep, flash, verdicts, rejection
    *range(0x431, 0x43A),  # eye movements
    *range(0x8000, 0x8100),  # screens and buttons
    *range(0x8200, 0x8400),  # beeps, training, and the acquisition server's repairs
}
_TELLTALES = {"768", "32769", "32775"}
_STIMULATION = re.compile(r"ovtk_(?:gdf|stimulationid)_(\w+)")

_BARE_CODE = re.compile(r"-?[\d.]+|[A-Z] ?\d+", re.IGNORECASE)
_NUMBERED = re.compile(r"/?(marker|stimulus|stim|event|trigger|code)[/#: _]*[a-z]? ?\d+")
_STRUCTURE = "start|begin|end|stop|pause|break|trial|block|run|recording|fixation|cross|beep|boundary|bad|edge"
_HAS_STRUCTURE = re.compile(rf"(?<![a-z])({_STRUCTURE})(s|ed)?(?![a-z])")
_ONLY_STRUCTURE = re.compile(
    rf"(?:(?:{_STRUCTURE}|experiment|session|segment|baseline|calibration|instruction|ready|prepare|preparation|blank"
    r"|beginning|finish|resume|record|inter|iti|new|get|of|the)(?:s|p?ed)?)+"
)
_ENDING = re.compile(r"(?<![a-z])(end|stop|offset|finish)(s|p?ed)?(?![a-z])")
_STATUS = re.compile(
    r"^(/muse/|(optic|scanner|volume|dc correction|time 0)/)|"
    r"(?<![a-z])(sync(status|hroni[sz]\w+)?|impedances?|battery|(dis|re)?connect(ed|ion)?|overflow|acticap|controlbox"
    r"|heartbeat|keep ?alive|packets?|signal (quality|loss|lost)|leads? off|art[ie]facts?|feedback|(in)?correct)"
    r"(?![a-z])"
)


def is_bare_code(code: str) -> bool:
    return bool(_BARE_CODE.fullmatch(code))


def code_key(code: str) -> str:
    """The same for each way in which OpenViBE writes a stimulation: `ovtk_gdf_left`, `S769` and `769`."""
    if name := _STIMULATION.fullmatch(code):
        return str(_NUMBER_OF.get(name[1], code))
    return code[1:] if re.fullmatch(r"S\d{3,5}", code) and int(code[1:]) > 255 else code


def is_openvibes_own(codes: Collection[int]) -> bool:
    """In GDF, 0x8000 plus a code ends that code's event. OpenViBE uses those numbers for other things."""
    return any(code in codes and code - 0x8000 not in codes for code in (0x8001, 0x8002, 0x8201, 0x8202))


def uses_gdf_codes(file_format: str, codes: Collection[str]) -> bool:
    """In any other file, 781 is just a number."""
    keys = set(map(code_key, codes))
    return (
        file_format in ("GDF", "OpenViBE CSV")
        or any(map(_STIMULATION.fullmatch, codes))
        or bool(keys & _TELLTALES or (keys & {"769", "770"} and keys & {"781", "786", "800"}))
    )


def find_roles(file_format: str, codes: Collection[str]) -> dict[str, Role]:
    numbered = uses_gdf_codes(file_format, codes)
    return {code: _role(code_key(code), numbered) for code in codes}


def _role(key: str, numbered: bool) -> Role:
    if numbered and re.fullmatch(r"[0-9]{1,5}", key):
        if int(key) in _BOUNDARIES.values():
            return Role.BOUNDARY
        return Role.STATUS if int(key) in _STATUS_NUMBERS else Role.CODE
    if _STIMULATION.fullmatch(key):
        return Role.STATUS
    if is_bare_code(key) or _NUMBERED.fullmatch(key):
        return Role.CODE
    if _ENDING.search(key):
        return Role.BOUNDARY
    if _STATUS.search(key):
        return Role.STATUS
    if len(key) < 60 and _ONLY_STRUCTURE.fullmatch(re.sub(r"[\W\d_]", "", key)):
        return Role.BOUNDARY
    return Role.CODE if _HAS_STRUCTURE.search(key) else Role.WORD  # such as `start_feet`
