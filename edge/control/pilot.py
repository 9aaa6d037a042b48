"""The whole way from steps to motion while armed: breaker, attention, control mode, body. No clock or thread."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from edge.control.actuator import HELD_S, Actuator
from edge.control.attention import Attention, AttentionSettings
from edge.control.breaker import TOO_MANY, USUAL_MOST_PER_MIN, Breaker
from edge.control.event import Event
from edge.control.mode import Plan
from edge.decoding import BLINK, CLENCH, Step


class _Steering(NamedTuple):
    confidence: Mapping[str, float]
    expires_s: float


_NO_STEERING = _Steering({}, -math.inf)


class Pilot:
    """Lives for one arming, so nothing carries over to the next. The safety state outranks it by no longer calling it.

    Without `attention` it is always awake. `tell` gets each Event as it happens.
    """

    def __init__(
        self,
        actuator: Actuator,
        *,
        attention: AttentionSettings | None = None,
        most_commands_per_min: int = USUAL_MOST_PER_MIN,
        tell: Callable[[Event], None],
    ) -> None:
        self._actuator, self._tell, self._breaker = actuator, tell, Breaker(most_commands_per_min)
        self._by_gesture = bool(attention and attention.commands == "gesture")
        self._attention = None
        if attention:
            round_s = attention.offer_s * actuator.choice_count if self._by_gesture else actuator.round_s
            self._attention = Attention(attention, round_s=round_s)
        self._steering = _NO_STEERING
        self._begun: str | None = None
        self._offer: str | None = None
        self._in_doubt = False

    @property
    def paused(self) -> str | None:
        return TOO_MANY if self._breaker.tripped else None

    def attention_state(self, now_s: float) -> dict[str, Any]:
        """JSON values. It only reads, so another thread may ask."""
        attention, announced = self._attention, None
        if attention and (waiting := attention.announced):
            left_s = round(max(0.0, waiting.due_s - now_s), 2)
            announced = {"name": waiting.plan.name, "command": waiting.plan.command, "left_s": left_s}
        return {"awake": not attention or attention.awake, "offer": self._offer, "announced": announced}

    def take(self, step: Step, now_s: float) -> None:
        """All that one timely step does."""
        self.hear(step, now_s)
        self.advance(now_s)

    def hear(self, step: Step, now_s: float, *, expires_s: float = math.inf) -> None:
        if step.gesture and self._attention and self._attention.settings.jaw:
            self.feel(step.gesture, now_s, expires_s=expires_s)
        if self._by_gesture:
            return
        self._in_doubt = step.reason not in (None, BLINK)
        if step.command:
            self._take_command(step.command, now_s, fresh=now_s <= expires_s)
        confidence = _confidence(step)
        if self._attention and confidence:  # only a command that got through may steer
            confidence = {name: share for name, share in confidence.items() if name == self._begun}
        self._steering = _Steering(confidence, expires_s)

    def feel(self, gesture: str, now_s: float, *, expires_s: float = math.inf) -> None:
        """Take a gesture of the jaw, or of what stands in for it. One that comes late can only stop."""
        if not (attention := self._attention):
            return
        if gesture == CLENCH:
            offering = self._by_gesture and now_s <= expires_s and not self._actuator.moving
            if attention.begin_clench(now_s, self._actuator.offers() if offering else []):
                self._sleep(vetoing=True)
        elif now_s <= expires_s:
            was_awake = attention.awake
            if chosen := attention.hold_clench(now_s):
                self._propose(chosen, now_s)
            elif attention.awake and not was_awake:
                self._tell(Event("awake"))

    def halt(self, now_s: float) -> None:
        """End the move, hold the grip and sleep, as when the wearer can no longer be heard."""
        self._sleep(vetoing=False)

    def advance(self, now_s: float) -> None:
        """Call it at every step, and between steps that are late: it is also the device's heartbeat."""
        attention, breaker = self._attention, self._breaker
        if breaker.tripped:
            breaker.keep_time(now_s)
            if not breaker.tripped:
                self._tell(Event("resumed"))
        if attention and attention.awake:
            self._attend(attention, now_s)
        if breaker.tripped or (attention and (not attention.awake or attention.announced)):
            self._actuator.coast(now_s)
            return
        steering = self._steering.confidence if now_s <= self._steering.expires_s else {}
        if not self._by_gesture:
            self._actuator.advance(now_s, steering)
            self._show_offer(*self._actuator.selection)
        elif steering:
            self._actuator.advance(now_s, steering)
        else:
            self._actuator.coast(now_s)

    def _take_command(self, command: str, now_s: float, *, fresh: bool) -> None:
        attention, was_tripped = self._attention, self._breaker.tripped
        self._breaker.count(now_s)
        if self._breaker.tripped and not was_tripped:
            self._sleep(vetoing=False)
            self._tell(Event("paused", TOO_MANY))
        if attention and not attention.awake:
            return
        if self._breaker.tripped or not fresh:
            self._tell(Event("dropped", command=command))
            return
        plan = self._actuator.plan_for(command, now_s)
        if not attention or attention.listens(now_s) or plan.only_stops:
            self._propose(plan, now_s)

    def _propose(self, plan: Plan, now_s: float) -> None:
        attention = self._attention
        steers_on = plan.steers and plan.repeated and plan.command == self._begun
        if (
            attention
            and plan.moves
            and not steers_on
            and attention.announce(plan, now_s, lets_go=self._actuator.lets_go(plan, attention.settings.hand))
        ):
            self._tell(Event("announce", plan.name, plan.command))
        else:
            self._begin(plan, now_s)

    def _begin(self, plan: Plan, now_s: float) -> None:
        self._actuator.begin(plan, now_s)
        self._begun = plan.command
        if self._attention and plan.name:
            self._attention.keep_busy(now_s)
        if self._by_gesture and plan.moves:
            self._steering = _Steering({plan.command: 1.0}, now_s + HELD_S if plan.steers else now_s)
        self._tell(Event("command", plan.name, plan.command))

    def _attend(self, attention: Attention, now_s: float) -> None:
        if plan := attention.take_due(now_s):
            if self._in_doubt:  # a veto may have gone unheard, or be just beginning
                self._tell(Event("dropped", plan.name, plan.command))
            else:
                self._begin(plan, now_s)
        if self._actuator.moving or (self._by_gesture and now_s <= self._steering.expires_s):
            attention.keep_busy(now_s)
        if attention.is_drowsy(now_s):
            self._sleep(vetoing=False)
        elif self._by_gesture and not attention.choosing:
            offers = self._actuator.offers()
            index = attention.offer_index(now_s, len(offers))
            self._show_offer(*((None, 0) if index is None else (offers[index].name, index)))

    def _show_offer(self, name: str | None, index: int) -> None:
        if name and name != self._offer:
            self._tell(Event("offer", name, place=index + 1))
        self._offer = name

    def _sleep(self, *, vetoing: bool) -> None:
        self._actuator.halt()
        self._steering, self._begun, self._offer = _NO_STEERING, None, None
        if (attention := self._attention) and attention.awake:
            announced = attention.announced
            attention.sleep()
            self._tell(Event("asleep"))
            if announced:
                self._tell(Event("veto" if vetoing else "dropped", announced.plan.name, announced.plan.command))


def _confidence(step: Step) -> Mapping[str, float]:
    """Probabilities alone keep to no budget, so only an intent that has given its command may steer."""
    return {step.intent: step.p[step.intent]} if step.p and step.intent else {}
