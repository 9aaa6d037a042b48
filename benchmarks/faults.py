"""A seeded campaign of faults, each injected into the real daemon while it moves a simulated arm.

python -m benchmarks.faults [COUNT] [SEED]

A window is bad when it holds a spoilt sample or is stale. The run fails on any command from a bad window, and on a
missed stop. Probabilities, which steer the proportional mode, leave without the second look that a command gets, so
each kind of fault has an allowance for them; `worst_ms` is the most of a fault that a steering window held.
"""

import contextlib
import dataclasses
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from edge import Decoder, Step, load_bundle
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from tests.support import faults
from tests.support.bench import STEP_S, Bench, open_bench, train_eager_model

_STOP_PIN = 21
_SAFE_WITHIN_S = 0.3
_MOST_WITHHELD_FRAMES = 9
_LOOK_S = STEP_S / 8
_CYTON_PACKET_BYTES, _CYTON_RATE_HZ = 33, 250


@dataclasses.dataclass
class Episode:
    """One fault, as the injector knows it."""

    bench: Bench
    random: np.random.Generator
    start_s: float
    end_s: float
    must_stop_by_s: float | None = None
    stopped_s: float | None = None

    def wait(self, until_s: float) -> None:
        while True:
            if self.stopped_s is None and not self.bench.actuator.driven:
                self.stopped_s = self.bench.clock()
            if self.bench.clock() >= until_s:
                return
            pending = self.must_stop_by_s is not None and self.stopped_s is None
            if pending and (self.bench.clock() + _LOOK_S) % STEP_S:  # look between the amplifier's deliveries
                self.bench.clock.now_s += _LOOK_S
                self.bench.settle()
            else:
                rest_s = STEP_S - self.bench.clock() % STEP_S
                self.bench.run(rest_s, step_s=rest_s)

    def begin_now(self, *, stop_within_s: float | None) -> None:
        self.start_s = self.bench.clock()
        self.must_stop_by_s = None if stop_within_s is None else self.start_s + stop_within_s

    def wait_for_new_stream(self) -> None:
        connections = self.bench.wire.connections
        while self.bench.wire.connections == connections and self.bench.clock() < self.start_s + 5:
            self.wait(self.bench.clock() + STEP_S)
        self.end_s = self.bench.clock() - STEP_S


def _bad_channel(episode: Episode, problem: str) -> None:
    channel = str(episode.random.choice(USUAL_CHANNELS))
    episode.bench.signal.spoil = faults.spoil_channel(problem, channel, episode.start_s, episode.end_s)
    episode.wait(episode.end_s)


def _repeated_block(episode: Episode) -> None:
    count = int(episode.random.integers(1, 33))
    episode.bench.signal.spoil = faults.repeat_block(episode.bench.signal.newest_uv[-count:])
    episode.begin_now(stop_within_s=_SAFE_WITHIN_S)
    episode.wait_for_new_stream()


def _slip(episode: Episode, odd: bool) -> None:
    count, at = 2 * int(episode.random.integers(1, 8)) - odd, int(episode.random.integers(256))
    episode.bench.wire.tamper = faults.lose_bytes(count, at=at)
    episode.start_s = episode.bench.clock() + at // 16 / 256
    episode.must_stop_by_s = episode.start_s + _SAFE_WITHIN_S
    episode.wait_for_new_stream()


def _lost_packets(episode: Episode) -> None:
    count = int(episode.random.choice([1, 10, 256, episode.random.integers(1, 300)]))
    episode.bench.wire.tamper = faults.lose_bytes(count * _CYTON_PACKET_BYTES)
    episode.begin_now(stop_within_s=_SAFE_WITHIN_S if count / _CYTON_RATE_HZ > _SAFE_WITHIN_S else None)
    episode.end_s = episode.start_s + count / _CYTON_RATE_HZ
    episode.wait(episode.end_s)


def _silence(episode: Episode) -> None:
    episode.bench.wire.tamper = faults.lose_all
    episode.begin_now(stop_within_s=_SAFE_WITHIN_S)
    episode.wait_for_new_stream()


def _unplugged(episode: Episode) -> None:
    episode.bench.wire.plugged = False
    episode.begin_now(stop_within_s=STEP_S)
    episode.wait(episode.end_s)
    episode.bench.wire.plugged = True


def _backlog(episode: Episode) -> None:
    episode.bench.wire.tamper = faults.delayed(int(episode.random.integers(5, 16)))
    episode.begin_now(stop_within_s=_SAFE_WITHIN_S)
    episode.wait_for_new_stream()


def _failing_actuator(episode: Episode, blocked: bool) -> None:
    """Nothing can stop a device that does not listen: it must be a fault, and safe as soon as it listens again."""
    actuator, bench = episode.bench.actuator, episode.bench
    actuator.block() if blocked else setattr(actuator, "broken", True)
    bench.run(STEP_S)  # the call that fails
    episode.begin_now(stop_within_s=None)
    episode.wait(episode.end_s + _SAFE_WITHIN_S + STEP_S)
    noticed = bench.state == "fault"
    actuator.broken = False
    actuator.unblock()
    bench.turn_until(lambda: bench.state != "fault")
    episode.end_s = episode.must_stop_by_s = bench.clock()
    episode.stopped_s = bench.clock() if noticed and not actuator.driven else np.inf


def _emergency_stop(episode: Episode, button: bool) -> None:
    bench, circuit = episode.bench, Device.pin_factory.pin(_STOP_PIN)
    if episode.random.random() < 0.5:  # in the middle of another fault
        bench.wire.tamper = faults.lose_all
        bench.run(2 * STEP_S)
    episode.begin_now(stop_within_s=0)
    circuit.drive_high() if button else bench.ask("stop")
    bench.settle()
    episode.wait(episode.start_s)
    circuit.drive_low()
    episode.end_s += 2 * STEP_S
    episode.wait(episode.end_s)
    if bench.state != "stopped":
        episode.stopped_s = np.inf
    bench.ask("disarm")


# The injector, the amplifiers that it applies to, and the milliseconds of it that a steering window may hold: the gate
# needs a whole step to see a flat channel, two to measure hum and eight samples to see a repeat.
# Times here are good to one sample, which is 4 ms.
_BOTH = ("mobilab", "cyton")
KINDS: dict[str, tuple[Callable[[Episode], None], tuple[str, ...], float]] = {
    "railed channel": (partial(_bad_channel, problem="railed"), _BOTH, 0),
    "flat channel": (partial(_bad_channel, problem="flat"), _BOTH, 68),
    "mains": (partial(_bad_channel, problem="mains"), _BOTH, 125),
    "repeated block": (_repeated_block, _BOTH, 32),
    "odd byte slip": (partial(_slip, odd=True), ("mobilab",), 0),
    "even byte slip": (partial(_slip, odd=False), ("mobilab",), 300),
    "lost packets": (_lost_packets, ("cyton",), 0),
    "silence": (_silence, _BOTH, 0),
    "amplifier unplugged": (_unplugged, _BOTH, 0),
    "backlog": (_backlog, _BOTH, 0),
    "actuator error": (partial(_failing_actuator, blocked=False), _BOTH, 0),
    "actuator blocked": (partial(_failing_actuator, blocked=True), _BOTH, 0),
    "stop by socket": (partial(_emergency_stop, button=False), _BOTH, 0),
    "stop by button": (partial(_emergency_stop, button=True), _BOTH, 0),
}


@contextlib.contextmanager
def _noting_window_ends(bench: Bench) -> Iterator[dict[float, list[float]]]:
    """For each time at which the decoder accepted windows, when their newest samples left the amplifier."""
    ends_s, push = defaultdict(list), Decoder.push
    lost_before = bench.signal.served - bench.status["samples"]

    def noting_push(decoder: Decoder, samples_uv: np.ndarray) -> list[Step]:
        first_count = decoder._path.samples_to_next_step
        steps = push(decoder, samples_uv)
        # The driver holds a few suspect frames back. A larger shortfall is a delay, and must count as one.
        withheld = bench.signal.served - bench.status["samples"] - lost_before
        newer_count = len(samples_uv) - first_count + (withheld if 0 < withheld <= _MOST_WITHHELD_FRAMES else 0)
        first_end_s = bench.clock() - newer_count / bench.signal.rate_hz
        ends_s[bench.clock()] += [first_end_s + step.t - steps[0].t for step in steps if step.p]
        return steps

    with mock.patch.object(Decoder, "push", noting_push):
        yield ends_s


def _inject(bench: Bench, kind: str, random: np.random.Generator, *, window_s: float, tally: dict[str, float]) -> None:
    inject, _, allowance_ms = KINDS[kind]
    bench.start_moving()
    bench.run(STEP_S * random.integers(0, 8))
    bench.actuator.forget()
    start_s = bench.clock() + random.uniform(0, STEP_S)
    with _noting_window_ends(bench) as ends_s:
        inject(episode := Episode(bench, random, start_s, start_s + random.uniform(0.25, 1.5)))
        bench.signal.spoil = bench.wire.tamper = None
        episode.wait(episode.end_s + window_s + 0.5)

    unused_s = (bench.signal.rate_hz == 256) / 256  # the resampler keeps a step's last sample for the next step

    def fault_held_ms(times_s: list[float]) -> np.ndarray:
        used_s = np.array([end_s for t in set(times_s) for end_s in ends_s[t]])
        first_s, last_s = np.maximum(used_s - window_s, episode.start_s), np.minimum(used_s - unused_s, episode.end_s)
        held_ms = 1000 * (last_s - first_s)
        return held_ms[held_ms >= 1000 / bench.signal.rate_hz]

    steering_ms = fault_held_ms(bench.actuator.steered_s)
    tally["faults"] += 1
    tally["commands"] += len(bench.actuator.commanded_s)
    tally["bad_commands"] += len(fault_held_ms(bench.actuator.commanded_s))
    tally["touched_steering"] += len(steering_ms)
    tally["bad_steering"] += int((steering_ms > allowance_ms).sum())
    tally["worst_ms"] = max(tally["worst_ms"], round(steering_ms.max(initial=0)))
    if episode.must_stop_by_s is not None:
        tally["missed_stops"] += episode.stopped_s is None or episode.stopped_s > episode.must_stop_by_s + 1e-9


def measure(count: int = 1000, seed: int = 0) -> dict[str, dict[str, float]]:
    random = np.random.default_rng(seed)
    columns = ("faults", "commands", "bad_commands", "touched_steering", "bad_steering", "worst_ms", "missed_stops")
    tallies = {kind: dict.fromkeys(columns, 0.0) for kind in KINDS}
    with tempfile.TemporaryDirectory() as name:
        model = train_eager_model(Path(name, "model"))
        window_s = load_bundle(model).feature_set.window_s
        for amplifier, share in zip(_BOTH, (count - count // 2, count // 2), strict=True):
            kinds = [kind for kind, (_, amplifiers, _) in KINDS.items() if amplifier in amplifiers]
            (folder := Path(name, amplifier)).mkdir()
            Device.pin_factory = MockFactory()
            with open_bench(folder, model=model, kind=amplifier, tables=f"[panel]\nstop_pin = {_STOP_PIN}") as bench:
                Device.pin_factory.pin(_STOP_PIN).drive_low()
                bench.run(1)
                bench.ask("disarm")
                for kind in random.choice(kinds, share):
                    if "slip" in kind:  # its detector learns the signal's pattern anew in each stream
                        bench.run(3)
                    _inject(bench, kind, random, window_s=window_s, tally=tallies[kind])
    return tallies


if __name__ == "__main__":
    result = measure(*map(int, sys.argv[1:]))
    for kind, tally in result.items():
        print(f"{kind:20}", json.dumps({key: int(value) for key, value in tally.items()}))
    sys.exit(any(tally["bad_commands"] or tally["bad_steering"] or tally["missed_stops"] for tally in result.values()))
