"""Choosing the actuator and what commands do with it, and opening it without moving it."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any

from edge.control import build_actuator
from edge.setup import machine
from edge.setup.amplifier import choose_port
from edge.setup.questions import Questions, say
from firmware_bridge import scan
from firmware_bridge.errors import MudriveError

CHOICES = {
    "so-101": "An SO-101 arm, calibrated with LeRobot",
    "so-100": "An SO-100 arm, likewise",
    "arduino": "Hobby servos on the Arduino bridge",
    "maestro": "Hobby servos on a Pololu Maestro",
    "feetech": "Other Feetech servos",
    "dynamixel": "Dynamixel servos",
    "gpio": "Relays on GPIO pins",
    "simulated-arm": "Nothing yet: a simulated arm, to learn with",
}
_PRESETS = ("so-101", "so-100")
_MODES = {
    "sequence": "Step through poses that you teach, as in a pick and place",
    "grip": "Open and close a hand",
    "joint": "Pick a joint, then move it",
}
_JOINT_KEYS = {"arduino": "channel", "maestro": "channel", "feetech": "id", "dynamixel": "id", "gpio": "GPIO number"}
_EXAMPLE_JOINTS = {"channel": "hand:0", "id": "hand:1", "GPIO number": "lamp:17"}
# As wide as the device allows, since teaching can only narrow them.
_REACH_DEG = {"arduino": 80, "maestro": 50, "feetech": 180, "dynamixel": 180, "simulated-arm": 90}
_NOT_ASKED = ("poses", "open_pose", "grips", "cycle", "joints", "step_deg")
_FIRST_GRIP_DEG = 10
_GRIPPING_TORQUE_PERCENT = 30
_GRIPS = re.compile("hand|grip|finger|thumb", re.IGNORECASE)


def ask_actuator(questions: Questions, before: Mapping[str, Any], *, taken_port: str | None) -> dict[str, Any]:
    """The [actuator] and [control] tables. Those of `before` stay as far as the answers do."""
    found = [device for device in scan.serial_devices() if device.port != taken_port]
    old = before.get("actuator", {})
    was = str(old.get("preset") or old.get("kind")).lower()
    likely = next((device.kind for device in found if device.kind in CHOICES), "simulated-arm")
    choices = CHOICES | ({was: "As it is now"} if old and was not in (*CHOICES, "print") else {})
    default = was if was in choices else "so-101" if likely == "feetech" else likely
    choice = questions.choose("actuator", "What does it move?", choices, default)
    kind = "feetech" if choice in _PRESETS else choice
    kept = choice == was and "joints" not in questions.flags
    table = dict(old) if kept else {"kind": kind} | ({"preset": choice} if choice in _PRESETS else {})
    if kind in ("arduino", "maestro", "feetech", "dynamixel"):
        table["port"] = choose_port(questions, "actuator-port", kind, found, old.get("port") if choice == was else None)
        if table["port"] == taken_port:
            raise MudriveError(f"{taken_port} is the amplifier's port; give the actuator's own")
    if not kept and choice not in _PRESETS:
        table |= _ask_parts(questions, kind)
    if "port" in table:
        machine.install_extra(kind)
    tables: dict[str, Any] = {"actuator": table}
    if control := _ask_control(questions, table, before.get("control") if kept else None, kept=kept):
        tables["control"] = control
    with contextlib.closing(build_actuator(tables)) as actuator:
        actuator.connect()
        state = actuator.state()
    say(f"  It answers, with {', '.join([*state.get('joints', ()), *state.get('outputs', ())])}. Nothing was moved.")
    return tables


def _ask_parts(questions: Questions, kind: str) -> dict[str, Any]:
    key = _JOINT_KEYS.get(kind)
    numbers = dict.fromkeys(("shoulder", "elbow", "hand"), 0)
    if key:
        question = f"Name each part and its {key}, as in elbow:2,hand:3."
        numbers = questions.ask("joints", question, _EXAMPLE_JOINTS[key], read=_read_numbered)
    if kind == "gpio":
        active_low = questions.confirm("active-low", "Do the relays switch on when their input is low?", default=False)
        return {"pins": numbers, "behaviour": "toggle", "exclusive": True, "active_high": not active_low}
    joints = {}
    for name, number in numbers.items():
        joints[name] = ({key: number} if key else {}) | {"min_deg": -_REACH_DEG[kind], "max_deg": _REACH_DEG[kind]}
        if _GRIPS.search(name):
            joints[name]["speed_deg_per_s"] = 60
            joints[name] |= {"torque_percent": _GRIPPING_TORQUE_PERCENT} if key == "id" else {}
    return {"safe_state": "hold", "joints": joints}


def _read_numbered(answer: str) -> dict[str, int]:
    parts = [re.fullmatch(r"(\w+):(\d+)", part) for part in answer.replace(",", " ").split()]
    numbers = {part[1]: int(part[2]) for part in parts if part}
    if not parts or len(numbers) < len(parts):
        raise ValueError("give each a name of its own and a number, as in elbow:2,hand:3")
    return numbers


def _ask_control(
    questions: Questions, actuator: Mapping[str, Any], before: Mapping[str, Any] | None, *, kept: bool
) -> Mapping[str, Any] | None:
    if kept and not {"mode", "classes"} & set(questions.flags):
        return before
    classes = questions.ask(
        "classes",
        "Which imagined movements will command it? Give one or two.",
        "right,left",
        read=_read_classes,
    )
    if "pins" in actuator:
        if len(actuator["pins"]) > len(classes):
            raise MudriveError("there are more outputs than imagined movements; name fewer outputs")
        actions = zip(classes, actuator["pins"], strict=False)
        return {"mode": "direct", "actions": {command: {"by": {name: 1}} for command, name in actions}}
    is_hand = "preset" not in actuator and all(map(_GRIPS.search, actuator.get("joints", ())))
    default = str(before.get("mode")).lower() if before else "grip" if is_hand else "sequence"
    # Joint by joint, a wearer can reach every limit, which is safe only where the limits are known.
    known_limits = kept or "preset" in actuator or actuator["kind"] == "simulated-arm"
    modes = {mode: text for mode, text in _MODES.items() if mode != "joint" or (known_limits and classes[1:])}
    mode = questions.choose("mode", "What should it do?", modes, default if default in modes else "sequence")
    written = {key: before[key] for key in _NOT_ASKED if key in before} if before and mode == default else {}
    return _control_for(mode, classes, actuator) | written


def _control_for(mode: str, classes: list[str], actuator: Mapping[str, Any]) -> dict[str, Any]:
    joints = list(actuator.get("joints", ()))
    match mode:
        case "sequence":
            return {"mode": "sequence"} | dict(zip(("next", "back"), classes, strict=False))
        case "joint":
            return {"mode": "joint", "move": classes[0], "select": classes[1]}
    fingers = ["gripper"] if "preset" in actuator else list(filter(_GRIPS.search, joints)) or joints
    return {
        "mode": "grip",
        "close": classes[0],
        "open": classes[-1],
        "open_pose": dict.fromkeys(fingers, _FIRST_GRIP_DEG),
        "grips": {"grip": dict.fromkeys(fingers, -_FIRST_GRIP_DEG)},
    }


def _read_classes(answer: str) -> list[str]:
    classes = answer.lower().replace(",", " ").split()
    if not 1 <= len(set(classes)) == len(classes) <= 2 or "rest" in classes:
        raise ValueError("give one or two of left, right, hands, feet and tongue")
    return classes
