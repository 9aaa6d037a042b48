"""When an armed limb listens: it is hard to wake and easy to stop. Pure: every time is given."""

import math
from typing import Annotated, Literal, NamedTuple

import msgspec

from edge.control.mode import Plan

_SETTLE_S = 0.5  # a command that comes sooner after waking was built on what went before
_FIRST_OFFER_S = 1.0  # a clench that is late for a move must stop, and not take an offer
_CLENCH_LAG_S = 0.3
_LONGEST_CHOOSING_S = 1.5

_Wait = Annotated[float, msgspec.Meta(ge=0, le=10)]


class AttentionSettings(msgspec.Struct, frozen=True, kw_only=True):
    commands: Literal["imagery", "gesture", "auto"] = "imagery"
    sleep_after_s: Annotated[float, msgspec.Meta(ge=2, le=3600)] = 20.0
    announce_s: _Wait = 0.0
    let_go_announce_s: _Wait = 2.0
    offer_s: Annotated[float, msgspec.Meta(ge=1, le=60)] = 2.5
    jaw: bool = True
    emg_channel: str | None = None
    hand: list[str] | None = None


class Announced(NamedTuple):
    plan: Plan
    due_s: float


class Attention:
    """Starts asleep. Only `hold_clench` wakes it."""

    def __init__(self, settings: AttentionSettings, *, round_s: float) -> None:
        """`round_s` is how long it takes to offer every choice once, which is never cut short."""
        self.settings, self._patience_s = settings, max(settings.sleep_after_s, _FIRST_OFFER_S + round_s)
        self.awake = False
        self.announced: Announced | None = None
        self.choosing: Plan | None = None
        """What was on offer when a clench began, until the clench proves long or short."""
        self._woke_s = self._busy_s = self._clenched_s = -math.inf
        self._clench_may_wake = True

    def begin_clench(self, now_s: float, offers: list[Plan]) -> bool:
        """True if it calls for sleep, as every clench does that has no offer to take."""
        self._clench_may_wake, self._clenched_s = not self.awake, now_s  # a wearer in a fright clenches long
        index = self.offer_index(now_s - _CLENCH_LAG_S, len(offers))
        self.choosing = None if index is None else offers[index]
        return self.awake and not self.choosing

    def hold_clench(self, now_s: float) -> Plan | None:
        """The clench has proved long. Gives the offer that it takes, if any."""
        chosen, self.choosing = self.choosing, None
        if self._clench_may_wake and not self.awake:
            self.awake, self._woke_s, self._busy_s = True, now_s, now_s
        return chosen

    def sleep(self) -> None:
        self.awake, self.announced, self.choosing = False, None, None

    def listens(self, now_s: float) -> bool:
        return self.awake and not self.announced and now_s - self._woke_s >= _SETTLE_S

    def announce(self, plan: Plan, now_s: float, *, lets_go: bool) -> bool:
        """True if the plan has to wait for a veto."""
        if wait_s := max(self.settings.announce_s, self.settings.let_go_announce_s if lets_go else 0):
            self.announced = Announced(plan, now_s + wait_s)
        return bool(wait_s)

    def take_due(self, now_s: float) -> Plan | None:
        if not self.announced or now_s < self.announced.due_s:
            return None
        plan, self.announced = self.announced.plan, None
        return plan

    def keep_busy(self, now_s: float) -> None:
        self._busy_s = now_s

    def is_drowsy(self, now_s: float) -> bool:
        if self.choosing:
            return now_s - self._clenched_s > _LONGEST_CHOOSING_S
        return not self.announced and now_s - self._busy_s >= self._patience_s

    def offer_index(self, now_s: float, offer_count: int) -> int | None:
        offered_s = now_s - self._busy_s - _FIRST_OFFER_S
        if not self.awake or self.announced or self.choosing or not offer_count or offered_s < 0:
            return None
        return int(offered_s / self.settings.offer_s) % offer_count
