"""The reply to `status`."""

from typing import Any

from edge.service.amplifier_feed import LATE
from edge.service.controller import Controller


def status_of(controller: Controller) -> dict[str, Any]:
    safety, listener, freshness = controller.safety, controller.listener, controller.freshness
    dispatcher, amplifier = controller.dispatcher, controller.config.amplifier
    dispatcher.count_outcomes()
    step, model, heard = listener.step, listener.model, listener.sample_count and not controller.signal_is_lost
    late = LATE if freshness.was_late_lately(controller.clock()) else None
    warnings = [late, controller.logbook.warning, controller.latch.warning, *controller.warnings.values()]
    return {
        "state": safety.state,
        "reason": safety.reason or (step.reason if step else None),
        "samples": listener.sample_count,
        "commands": dispatcher.command_count,
        "last_command": dispatcher.last_command,
        "dropped_commands": dispatcher.dropped_count,
        "late_steps": freshness.late_count,
        "latency_ms": round(1000 * freshness.latency_s, 2) if heard and freshness.latency_s is not None else None,
        "p": step.p if step else None,
        "evidence": step.evidence if step else None,
        "thresholds": model.thresholds_at(listener.sensitivity) if model else {},
        "actuator": controller.outputs.state,
        "channels": amplifier.channels,
        "rate_hz": amplifier.rate_hz,
        "quality": listener.quality if heard else dict.fromkeys(amplifier.channels, "missing"),
        "calibrating": controller.logbook.calibration is not None,
        "warnings": list(filter(None, warnings)),
        "model": model.description if model else None,
    }
