"""The reply to `status`."""

from typing import Any

import msgspec

from edge.control import Lessons
from edge.service.amplifier_feed import LATE
from edge.service.controller import Controller
from edge.service.intake import Intake

_UNTAUGHT = "the sequence has no poses; teach some"


def status_of(controller: Controller, intake: Intake, lessons: Lessons) -> dict[str, Any]:
    controller.report_events()
    safety, listener, freshness = controller.safety, controller.listener, intake.freshness
    dispatcher, reporter, config = controller.dispatcher, controller.reporter, controller.config
    step, model, heard = listener.step, listener.model, listener.sample_count and not intake.signal_lost
    commands = config.actuator.commands
    paused = dispatcher.pilot.paused if dispatcher.pilot else None
    unusable = step.reason if step and not dispatcher.by_gesture else None
    return {
        "state": safety.state,
        "reason": safety.reason or paused or reporter.deaf or unusable,
        "deaf": reporter.deaf,
        "paused": paused,
        "disarmed_by": safety.disarmed_by,
        "attention": _attention(controller),
        "gesture": dispatcher.gesture,
        "signals": list(reporter.signaller.recent),
        "samples": listener.sample_count,
        "lost_percent": round(100 * listener.lost_share, 2),
        "commands": reporter.counts["command"],
        "last_command": reporter.last_command,
        "dropped_commands": reporter.counts["dropped"],
        "vetoes": reporter.counts["veto"],
        "late_steps": freshness.late_count,
        "latency_ms": round(1000 * freshness.latency_s, 2) if heard and freshness.latency_s is not None else None,
        "p": step.p if step else None,
        "evidence": step.evidence if step else None,
        "thresholds": model.thresholds_at(listener.sensitivity) if model else {},
        "sensitivity": {"step": listener.sensitivity, "steps": model.sensitivities if model else []},
        "actuator": controller.outputs.state | {"commands": commands and sorted(commands)},
        "teaching": dispatcher.tending and ("limp" if dispatcher.tending.limp else "jog"),
        "taught": msgspec.structs.asdict(lessons),
        "amplifier": config.table["amplifier"]["kind"].strip().lower(),
        "channels": config.amplifier.channels,
        "rate_hz": config.amplifier.rate_hz,
        "quality": listener.quality if heard else dict.fromkeys(config.amplifier.channels, "missing"),
        "calibrating": controller.logbook.calibration is not None,
        "cue": controller.logbook.cue,
        "warnings": _warnings(controller, intake),
        "model": model.description if model else None,
        "config_sha256": config.sha256,
    }


def _attention(controller: Controller) -> dict[str, Any] | None:
    pilot, settings = controller.dispatcher.pilot, controller.dispatcher.attention
    if not settings:
        return None
    state = pilot.attention_state(controller.clock()) if pilot else {"awake": False, "offer": None, "announced": None}
    return state | {"commands": settings.commands}


def _warnings(controller: Controller, intake: Intake) -> list[str]:
    step, is_late = controller.listener.step, intake.freshness.was_late_lately(controller.clock())
    warnings = [
        LATE if is_late else None,
        step.warning if step else None,
        _UNTAUGHT if controller.outputs.state.get("choices") == [] else None,
        controller.logbook.warning,
        controller.latch.warning,
        *controller.reporter.signaller.warnings,
        *controller.warnings.values(),
    ]
    return list(filter(None, warnings))
