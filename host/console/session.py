"""Takes the wearer through a plan. Time is the amplifier's sample count, so no clock is involved."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, Literal

from edge.decoding import REST
from host.console.game import Game
from host.console.plan import FEWEST_TRIALS, Phase, Plan, Trial

Stage = Literal["check", "running", "paused", "break", "done"]


class Session:
    """`ask` sends a request to the daemon, which keeps outputs disarmed for as long as it records."""

    def __init__(self, plan: Plan, ask: Callable[..., dict[str, Any]]) -> None:
        self.plan, self._ask = plan, ask
        self.stage: Stage = "check"
        self.recordings: list[str] = []
        self._note: str | None = None
        self._run = self._trial = 0
        self._coming: Trial = ()
        self._phase: Phase | None = None
        self._phase_start: int | None = None
        self._phase_share = 0.0
        self.kept = Counter[str]()
        self._game = Game(plan.classes[0]) if plan.kind == "practice" else None
        self._recording = False
        self._begin_recording()

    @property
    def cue(self) -> str | None:
        """What the wearer is asked to do now."""
        return self._phase.label if self._phase else None

    def proceed(self) -> None:
        """Go on from the signal check, a pause or a break."""
        if self.stage in ("running", "done"):
            return
        if self.stage == "break":
            # The last run's recording stays open through the break, which keeps outputs disarmed.
            self._end_recording()
        if not self._recording:
            self._begin_recording()
        self.stage, self._note = "running", None
        self._coming = self._trials[self._trial]
        self._show(Phase("ready", None, self.plan.ready_s))

    def pause(self, note: str | None = None) -> None:
        """Drop the cue that is showing. Its trial comes again."""
        if self.stage == "running":
            cue = self.cue
            self._halt(note)
            if cue:
                self._ask("cue", label=None, discard_previous=True)

    def lose_link(self, why: str) -> None:
        """The daemon ends the recording by itself, and leaves the open cue out."""
        self._recording = False
        if self.stage == "running":
            self._halt(why)

    def finish(self) -> None:
        """End now. Finished trials are kept."""
        try:
            self.pause()
            self._end_recording()
        finally:
            self.stage, self._note = "done", None

    def advance(self, status: Mapping[str, Any]) -> None:
        if not (phase := self._phase):
            return
        sample = status["samples"]
        if self._phase_start is None:
            self._phase_start = sample
        share = min(1.0, (sample - self._phase_start) / (phase.duration_s * status["rate_hz"]))
        if self._game and phase.show == "flight":
            self._game.steer(status["p"], share - self._phase_share)
        self._phase_share = share
        if share >= 1:
            self._leave(phase)
            self._phase_start = sample

    def view(self) -> dict[str, Any]:
        plan, phase, game = self.plan, self._phase, self._game
        trials = [trial for run in plan.runs for trial in run]
        done = sum(map(len, plan.runs[: self._run])) + self._trial
        return {
            "kind": plan.kind,
            "stage": self.stage,
            "note": self._note,
            "classes": plan.classes,
            "executed": plan.executed,
            "run": self._run + 1,
            "runs": len(plan.runs),
            "progress": done / len(trials),
            "left_s": sum(part.duration_s for trial in trials[done:] for part in trial),
            "phase": phase and {"show": phase.show, "label": phase.label, "share": self._phase_share},
            "kept": {name: self.kept[name] for name in plan.classes},
            "too_few": any(self.kept[name] < FEWEST_TRIALS for name in plan.classes),
            "recordings": list(self.recordings),
            "game": game and {"height": game.height, "results": list(game.results)},
        }

    @property
    def _trials(self) -> tuple[Trial, ...]:
        return self.plan.runs[self._run]

    def _leave(self, phase: Phase) -> None:
        """Nothing is counted until the daemon has taken the next cue, which ends this one."""
        trial = self._trial if self._coming else self._trial + 1
        coming = self._coming or (self._trials[trial] if trial < len(self._trials) else ())
        if coming:
            self._show(coming[0])
        else:
            self._ask("cue", label=None)
            self._phase, self.stage = None, "break"
        self._trial, self._coming = trial, coming[1:]
        if phase.show in ("task", "flight"):
            self.kept[phase.label or REST] += 1
        if self._game and phase.show == "flight":
            self._game.land(phase.label)
        if self.stage == "break":
            self._run, self._trial = self._run + 1, 0
            if self._run == len(self.plan.runs):
                self.finish()

    def _show(self, phase: Phase) -> None:
        if not self._phase or phase.label != self._phase.label:
            self._ask("cue", label=phase.label)
        if self._game and phase.show in ("ready", "aim"):
            self._game.serve()
        self._phase, self._phase_start, self._phase_share = phase, None, 0.0

    def _halt(self, note: str | None) -> None:
        if self._phase and self._phase.show == "result":
            # This ball has been scored: playing it again would count it twice.
            self._trial += 1
        self._phase, self.stage, self._note = None, "paused", note
        if self._trial == len(self._trials):
            self._run, self._trial = self._run + 1, 0
            self.finish()

    def _begin_recording(self) -> None:
        self.recordings.append(self._ask("begin_calibration", name=self.plan.name)["recording"])
        self._recording = True

    def _end_recording(self) -> None:
        if self._recording:
            self._recording = False
            self._ask("end_calibration")
