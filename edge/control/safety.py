"""Whether anything may move. Pure: no I/O and no clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

State: TypeAlias = Literal["disarmed", "armed", "fault", "stopped"]
Wish: TypeAlias = Literal["disarmed", "armed", "stopped"]

ACTUATOR = "actuator"


@dataclass(frozen=True, kw_only=True)
class Safety:
    """Starts disarmed. Only `arm` and `rearm` arm, and a stop outranks everything until `disarm`."""

    wish: Wish = "disarmed"
    """What a person last asked for. It outlives a restart; `armed` does not."""
    armed: bool = False
    tended: bool = False
    """Someone is jogging or posing the limb, which needs no signal and excludes being armed."""
    disarmed_by: str | None = None
    """What last disarmed it unasked. It outlasts its cure, until the next arming."""
    stop_is_pressed: bool = False
    faults: Mapping[str, str] = field(default_factory=dict)
    """What is broken, by its source."""
    interlocks: Mapping[str, str] = field(default_factory=dict)
    """What forbids arming although nothing is broken, by its source."""

    @property
    def state(self) -> State:
        if self.wish == "stopped":
            return "stopped"
        if self.faults:
            return "fault"
        return "armed" if self.armed else "disarmed"

    @property
    def reason(self) -> str | None:
        if self.wish == "stopped" and ACTUATOR in self.faults:
            return f"emergency stop, but the actuator may not be safe, so cut its power: {self.faults[ACTUATOR]}"
        if self.stop_is_pressed:
            return "emergency stop; release the stop button or mend its wire, then disarm"
        if self.wish == "stopped":
            return "emergency stop; disarm to clear it"
        return next(iter([*self.faults.values(), *self.interlocks.values()]), None)

    @property
    def summary(self) -> str:
        return f"{self.state}: {self.reason}" if self.reason else self.state

    @property
    def obstacle_to_tending(self) -> str | None:
        if self.armed:
            return "it is armed; disarm it first"
        return self.reason if self.wish == "stopped" else self.faults.get(ACTUATOR)

    def arm(self) -> "Safety":
        return self if self.reason else replace(self, wish="armed", armed=True, tended=False, disarmed_by=None)

    def rearm(self) -> "Safety":
        """Arm with nobody asking, which is allowed only if nobody has since asked for anything else."""
        return self.arm() if self.wish == "armed" else self

    def disarm(self) -> "Safety":
        return self if self.stop_is_pressed else replace(self, wish="disarmed", armed=False, tended=False)

    def tend(self) -> "Safety":
        return self if self.obstacle_to_tending else replace(self, wish="disarmed", tended=True)

    def stand_down(self, why: str | None = None) -> "Safety":
        """Disarm with nobody asking, which leaves a stop latched."""
        return self if self.wish == "stopped" else self._blaming(why).disarm()

    def stop(self) -> "Safety":
        return replace(self, wish="stopped", armed=False, tended=False)

    def press_stop(self) -> "Safety":
        return replace(self.stop(), stop_is_pressed=True)

    def release_stop(self) -> "Safety":
        return replace(self, stop_is_pressed=False)

    def fail(self, source: str, reason: str) -> "Safety":
        return replace(self._blaming(reason), armed=False, faults={**self.faults, source: reason})

    def recover(self, source: str) -> "Safety":
        return replace(self, faults=_without(self.faults, source))

    def lock(self, source: str, reason: str) -> "Safety":
        return replace(self.stand_down(reason), interlocks={**self.interlocks, source: reason})

    def unlock(self, source: str) -> "Safety":
        return replace(self, interlocks=_without(self.interlocks, source))

    def _blaming(self, why: str | None) -> "Safety":
        return replace(self, disarmed_by=why) if self.armed else self


def _without(reasons: Mapping[str, str], source: str) -> dict[str, str]:
    return {key: reason for key, reason in reasons.items() if key != source}
