"""Switching Bluetooth on, searching and pairing, through BlueZ's own programs."""

import contextlib
import os
import re
import select
import subprocess
import time
from collections.abc import Callable

from firmware_bridge.errors import DeviceError
from firmware_bridge.links.link import SWITCH_BLUETOOTH_ON

_ANSWER_S, _PAIRING_S = 5, 60
_POWER_ATTEMPTS = 5
_PAIRING_EVENTS = re.compile(
    r"Agent registered|Enter PIN code|\(yes/no\)|Pairing successful|Failed to pair.*\n|not available"
)


def bluetoothctl(*words: str, seconds: float = 0) -> str:
    """Its output. With `seconds` it goes on for so long, as a search must."""
    waiting = ["--timeout", f"{seconds:.0f}"] if seconds else []
    try:
        return _run("bluetoothctl", *waiting, *words, timeout_s=seconds + _ANSWER_S)
    except FileNotFoundError:
        raise DeviceError("cannot use Bluetooth without bluetoothctl; install bluez") from None
    except subprocess.CalledProcessError as error:
        raise DeviceError(f"bluetoothctl {words[0]} failed ({error.stdout.strip()!a}); {SWITCH_BLUETOOTH_ON}") from None
    except (OSError, subprocess.SubprocessError):
        raise DeviceError("bluetoothctl does not answer; run `sudo systemctl start bluetooth`") from None


def switch_on() -> None:
    with contextlib.suppress(OSError, subprocess.SubprocessError):  # if it matters, `power on` fails
        _run("rfkill", "unblock", "bluetooth", timeout_s=_ANSWER_S)
    for _ in range(_POWER_ATTEMPTS):  # an adapter that was just unblocked is busy for a moment
        try:
            bluetoothctl("power", "on")
            return
        except DeviceError as error:
            if "Busy" not in str(error):
                raise
            time.sleep(1)
    bluetoothctl("power", "on")


def pair(address: str, ask_pin: Callable[[], str]) -> None:
    """Pair and trust a classic device that a search has seen. `ask_pin` is called only if it wants one."""
    with contextlib.suppress(DeviceError):
        if "Paired: yes" in bluetoothctl("info", address):
            return
    # Only a session has an agent, and only an agent can give a PIN.
    with subprocess.Popen(["bluetoothctl"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as session:
        try:
            outcome = _converse(session, address, ask_pin)
        finally:
            session.kill()
    if outcome != "Pairing successful":
        raise DeviceError(f"cannot pair with {address} ({outcome!a}); switch it off and on, and check its PIN")
    bluetoothctl("trust", address)


def _converse(session: "subprocess.Popen[bytes]", address: str, ask_pin: Callable[[], str]) -> str:
    assert session.stdin
    assert session.stdout
    answers: dict[str, Callable[[], str]] = {
        "Agent registered": lambda: f"pair {address}",
        "Enter PIN code": ask_pin,
        "(yes/no)": lambda: "yes",
    }
    heard, end_s = "", time.monotonic() + _PAIRING_S
    while select.select([session.stdout], [], [], max(0.0, end_s - time.monotonic()))[0] and time.monotonic() < end_s:
        if not (data := os.read(session.stdout.fileno(), 4096)):
            break
        heard += data.decode(errors="replace")
        while event := _PAIRING_EVENTS.search(heard):
            heard = heard[event.end() :]
            if event[0] not in answers:
                return event[0].strip()
            # Once each: bluetoothctl draws its prompt again whenever it prints.
            answer, answers[event[0]] = answers[event[0]](), lambda: ""
            if answer:
                session.stdin.write(f"{answer}\n".encode())
    return "no answer"


def _run(*words: str, timeout_s: float) -> str:
    return subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=timeout_s, check=True
    ).stdout
