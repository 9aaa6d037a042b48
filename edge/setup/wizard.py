"""The order of setup. Nothing is written until every answer has worked."""

import contextlib
import itertools
import os
import shutil
import signal
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from edge.service import DEFAULT_CONFIG, ask_daemon, load_config, read_state_dir, read_table, resolve_path
from edge.setup import machine
from edge.setup.actuator import ask_actuator
from edge.setup.amplifier import ask_amplifier
from edge.setup.config_text import config_text
from edge.setup.questions import Questions, say
from edge.setup.wearer import ask_feedback, ask_panel
from edge.storage import read_wish, sole_use_of, sync_folder, write_wish
from firmware_bridge.errors import MudriveError

_FIRST_SAMPLES_S, _POLL_S = 30, 0.25
_TABLES = ("amplifier", "actuator", "control", "panel", "attention", "safety", "feedback")
_REARM_AFTER_S = 10


def set_up(path: Path, flags: Mapping[str, str | None], *, at_terminal: bool) -> None:
    questions, is_the_services = Questions(flags, at_terminal=at_terminal), machine.service_reads(path)
    if not os.access(next(folder for folder in path.absolute().parents if folder.exists()), os.W_OK):
        raise MudriveError(f"no permission to write {path}; run setup with sudo")
    before = _read_old(path, state_dir="/var/lib/mudrive" if path == DEFAULT_CONFIG else "state")
    state_dir = resolve_path(path, str(before["state_dir"]))
    if _keeps_all(questions, path, before):
        for table in ("amplifier", "actuator"):
            machine.install_extra(str(before[table]["kind"]).lower())  # an upgrade of Python takes them away
        if is_the_services and _status(state_dir).get("config_sha256") != load_config(path).sha256:
            with _devices_freed(state_dir, is_the_services=True):
                say("The service has not loaded it yet.")
    else:
        with _devices_freed(state_dir, is_the_services=is_the_services):
            after = _ask_all(questions, before)
            _save(path, after)
            if _is_new_limb(before, after):
                _set_lessons_aside(state_dir)
            if is_the_services:
                machine.suit_the_system_to(after["amplifier"]["kind"])
    if is_the_services:
        _await_samples(state_dir)
        say("The service is running. To teach it poses and limits: `mudrive-edge teach`, or the console.")
    else:
        say(f"Start it with: mudrive-edge run --config {path}")


def _read_old(path: Path, *, state_dir: str) -> dict[str, Any]:
    before: dict[str, Any] = {}
    if path.exists():
        try:
            before = read_table(path)
        except MudriveError as error:
            say(f"Starting afresh, since {error}.")
            with contextlib.suppress(MudriveError):
                state_dir = str(read_state_dir(path))
    usable = {key: value for key, value in before.items() if key not in _TABLES or isinstance(value, dict)}
    return {"format_version": 1, "model": f"{state_dir}/model", "state_dir": state_dir} | usable


def _keeps_all(questions: Questions, path: Path, before: Mapping[str, Any]) -> bool:
    """The installer's own file moves nothing, and is never worth keeping."""
    if questions.flags or before.get("actuator", {}).get("kind", "print") == "print":
        return False
    try:
        load_config(path)
    except MudriveError as error:
        say(f"The present configuration is faulty: {error}")
        return False
    devices = " and ".join(before[table].get("preset") or before[table]["kind"] for table in ("amplifier", "actuator"))
    return questions.confirm("", f"It is set up for {devices}. Keep that?", default=True)


def _status(state_dir: Path) -> dict[str, Any]:
    """Empty if no daemon answers."""
    try:
        return ask_daemon(state_dir, "status")
    except MudriveError:
        return {}


@contextlib.contextmanager
def _devices_freed(state_dir: Path, *, is_the_services: bool) -> Iterator[None]:
    """However setup ends, the service starts again on whichever configuration is then in place."""
    status = _status(state_dir)
    if status.get("state") == "armed" or status.get("calibrating"):
        raise MudriveError("the daemon is armed or calibrating; run `mudrive-edge disarm`, or finish, and then setup")
    # A dropped ssh connection must not leave it stopped either.
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGHUP, signal.SIGTERM)}
    try:
        if is_the_services:
            machine.stop_service()
        with sole_use_of(state_dir) if state_dir.is_dir() else contextlib.nullcontext():
            if read_wish(state_dir) == "armed":  # or `rearm_after_s` would power a limb that nobody has armed
                write_wish(state_dir, "disarmed")
            yield
    except BaseException:
        if is_the_services:
            with contextlib.suppress(MudriveError):  # the first error is the one to tell
                machine.start_service()
        raise
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if is_the_services:
        say("Starting the service ...")
        machine.start_service()


def _ask_all(questions: Questions, before: Mapping[str, Any]) -> dict[str, Any]:
    amplifier = questions.until_it_works(lambda: ask_amplifier(questions, before.get("amplifier", {})))
    limb = questions.until_it_works(lambda: ask_actuator(questions, before, taken_port=amplifier.get("port")))
    moves = limb["actuator"]["kind"] != "simulated-arm"
    is_new_limb = _is_new_limb(before, limb)
    pins = [*limb["actuator"].get("pins", {}).values()]
    panel = questions.until_it_works(
        lambda: ask_panel(questions, before.get("panel", {}), moves=moves, is_new_limb=is_new_limb, taken_pins=pins)
    )
    pins += panel.values()
    feedback = questions.until_it_works(lambda: ask_feedback(questions, before.get("feedback", {}), taken_pins=pins))
    questions.refuse_unused_flags()
    attention, safety = before.get("attention"), before.get("safety", {})
    if attention is None:  # with attention an arming only leaves it asleep, so it may come by itself
        attention, safety = {"commands": "auto"}, {"rearm_after_s": _REARM_AFTER_S} | safety
    tables = {
        "amplifier": amplifier,
        **limb,
        "attention": attention,
        "safety": safety,
        "panel": panel,
        "feedback": feedback,
    }
    return {key: value for key, value in before.items() if key not in _TABLES} | tables


def _is_new_limb(before: Mapping[str, Any], after: Mapping[str, Any]) -> bool:
    old, new = before.get("actuator", {}), after["actuator"]
    return any(old.get(key) != new.get(key) for key in ("kind", "preset", "joints"))


def _set_lessons_aside(state_dir: Path) -> None:
    """Poses of another limb could drive this one anywhere."""
    if (taught := state_dir / "taught.json").exists():
        say(f"Set aside what the last limb was taught, as {taught.replace(_free_name_beside(taught))}.")


def _free_name_beside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def _save(path: Path, table: Mapping[str, Any]) -> None:
    text, draft = config_text(table).encode(), path.with_name(f"{path.name}.new")
    if path.exists() and path.read_bytes() == text:
        say(f"{path} needs no change.")
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("wb") as file:
            file.write(text)
            os.fsync(file.fileno())
        draft.chmod(0o644)  # the service's user must read it, whatever the umask
        load_config(draft)
        if path.exists():
            say(f"Kept the old configuration as {shutil.copy2(path, _free_name_beside(path))}.")
        draft.replace(path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)
    say(f"Wrote {path}.")


def _await_samples(state_dir: Path) -> None:
    """The service has another user and a sandbox, so what worked here is not yet proof."""
    for _ in range(round(_FIRST_SAMPLES_S / _POLL_S)):
        if (status := ask_daemon(state_dir, "status"))["samples"]:
            break
        time.sleep(_POLL_S)
    else:
        say(f"Note: the service gets no samples yet: {status['reason']}")
    for warning in status["warnings"]:
        say(f"Note: {warning}")
