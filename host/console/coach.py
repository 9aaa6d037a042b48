"""Feedback in a calibration's later runs, from a model of the runs before. That model never leaves the laptop."""

import multiprocessing
import queue
import signal
from collections.abc import Mapping, Sequence
from itertools import groupby
from multiprocessing.queues import Queue
from typing import Any, NamedTuple

import numpy as np

from edge.decoding import REST, Decoder, warm_up
from firmware_bridge.errors import MudriveError
from host.console.session import Session
from host.recordings import Event, Recording

_SMOOTHING = 0.25  # a step's share in the lean
_PARENT_POLL_S = 1.0


class _Block(NamedTuple):
    samples_uv: list[Any]
    cue: str | None


class _RunEnded(NamedTuple):
    channels: Sequence[str]
    rate_hz: float


class Coach:
    """Learns and decodes in a process of its own, so that it cannot hold up the cues or Stop."""

    def __init__(self, tasks: Sequence[str]) -> None:
        context = multiprocessing.get_context("spawn")
        self._told: Queue[_Block | _RunEnded] = context.Queue()
        self._said: Queue[dict[str, Any]] = context.Queue()
        self._process = context.Process(target=_coach, args=(self._told, self._said, tasks))
        self._process.start()
        self._view: dict[str, Any] = {"stage": "waiting"}
        self._in_break = False

    def view(self) -> dict[str, Any]:
        """`stage` is waiting, learning, ready or failed. `lean` runs from -1, against the cue, to 1."""
        return self._view

    def observe(self, session: Session, samples_uv: list[Any], *, channels: Sequence[str], rate_hz: float) -> None:
        """Call it before the session takes the status that brought these samples."""
        if session.stage == "running" and samples_uv:
            self._told.put(_Block(samples_uv, session.cue))
        elif session.stage == "paused" and samples_uv:
            self._told.put(_Block([[None] * len(channels)], None))  # a gap
        if session.stage == "break" and not self._in_break:
            self._told.put(_RunEnded(channels, rate_hz))
            self._view = {"stage": "learning"}
        self._in_break = session.stage == "break"
        while not self._said.empty():
            self._view = self._said.get()
        if not self._process.is_alive():
            self._view = {"stage": "failed", "problem": "its process has ended; the terminal may say why"}

    def close(self) -> None:
        self._told.cancel_join_thread()
        self._process.terminate()


def _coach(told: "Queue[_Block | _RunEnded]", said: "Queue[dict[str, Any]]", tasks: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the console ends this process, with no traceback
    runs: list[Recording] = []
    blocks: list[_Block] = []
    decoder, lean = None, 0.0
    while (parent := multiprocessing.parent_process()) and parent.is_alive():
        try:
            message = told.get(timeout=_PARENT_POLL_S)
        except queue.Empty:
            continue
        if isinstance(message, _RunEnded):
            runs.append(_as_recording(f"run {len(runs) + 1}", blocks, message))
            blocks, decoder = [], None
            try:
                decoder = _learn(runs, tasks)
                said.put({"stage": "ready"})
            except MudriveError as error:
                said.put({"stage": "failed", "problem": str(error)})
            continue
        blocks.append(message)
        if decoder:
            for step in decoder.push(np.array(message.samples_uv, float)):
                lean += _SMOOTHING * (_lean(step.p, message.cue, tasks) - lean)
            # Feedback on a backlog would be about another trial.
            said.put({"stage": "ready", "lean": lean} if told.empty() else {"stage": "ready"})


def _lean(p: Mapping[str, float] | None, cue: str | None, tasks: Sequence[str]) -> float:
    """The cued task against the likeliest other one, or against rest if there is none."""
    if not p or cue is None or cue not in tasks:
        return 0.0
    rival = max((p[task] for task in tasks if task != cue), default=p[REST])
    return (p[cue] - rival) / (p[cue] + rival + 1e-9)


def _as_recording(name: str, blocks: Sequence[_Block], layout: _RunEnded) -> Recording:
    events, onset_s = [], 0.0
    for cue, group in groupby(blocks, key=lambda block: block.cue):
        duration_s = sum(len(block.samples_uv) for block in group) / layout.rate_hz
        events += [Event(onset_s, duration_s, cue)] if cue else []
        onset_s += duration_s
    samples_uv = np.array([row for block in blocks for row in block.samples_uv], float)
    return Recording(
        name=name, channels=tuple(layout.channels), rate_hz=layout.rate_hz, samples_uv=samples_uv, events=tuple(events)
    )


def _learn(runs: Sequence[Recording], tasks: Sequence[str]) -> Decoder:
    from host.training import TrainOptions, train_in_memory

    bundle = train_in_memory(runs, TrainOptions(classes=[REST, *tasks], trigger="hold")).bundle
    warm_up(bundle, rate_hz=runs[0].rate_hz)
    return Decoder(bundle, channels=runs[0].channels, rate_hz=runs[0].rate_hz)
