"""Whether anything may move. Pure: no I/O and no clock."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

State: TypeAlias = Literal["disarmed", "armed", "fault", "stopped"]


@dataclass(frozen=True)
class Safety:
    """Starts disarmed. Only `arm` arms, and a stop outranks everything until `disarm`."""

    armed: bool = False
    stopped: bool = False
    fault: str | None = None

    @property
    def state(self) -> State:
        if self.stopped:
            return "stopped"
        if self.fault:
            return "fault"
        return "armed" if self.armed else "disarmed"

    @property
    def reason(self) -> str | None:
        return "emergency stop; disarm to clear it" if self.stopped else self.fault

    def arm(self) -> "Safety":
        return replace(self, armed=True) if self.state == "disarmed" else self

    def disarm(self) -> "Safety":
        return replace(self, armed=False, stopped=False)

    def stop(self) -> "Safety":
        return replace(self, armed=False, stopped=True)

    def fail(self, reason: str) -> "Safety":
        return replace(self, armed=False, fault=reason)

    def recover(self) -> "Safety":
        return replace(self, fault=None)
