"""While nothing can move, the daemon wakes for every second step."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from edge.service import amplifier_feed
from tests.support.bench import open_bench
from tests.support.clock import Clock


@pytest.mark.parametrize(("dozing", "usual_count"), [(False, 16), (True, 32)])
def test_a_dozing_feed_delivers_every_sample_in_half_as_many_parts(monkeypatch, dozing, usual_count):
    clock, parts, done, served = Clock(), [], threading.Event(), 0

    def sleep(seconds):
        clock.now_s += seconds

    def read(timeout_s):
        nonlocal served
        clock.now_s = max(clock.now_s, (served + 1) / 256)
        first, served = served, int(256 * clock.now_s)
        return np.arange(first, served, dtype=float)[:, None]

    def deliver(message):
        parts.append(message.samples_uv)
        if len(parts) == 40:
            done.set()

    monkeypatch.setattr(amplifier_feed, "time", SimpleNamespace(monotonic=clock, sleep=sleep))
    amplifier = SimpleNamespace(rate_hz=256, channels=["C3"], read=read, close=lambda: None)
    feed = amplifier_feed.AmplifierFeed(amplifier, deliver, stale_s=0.2, clock=clock)
    amplifier.connect, feed.dozing = lambda: setattr(feed, "_delivering", True), dozing
    feed.connect()
    assert done.wait(60)
    feed.close()
    assert np.median([len(part) for part in parts[:40]]) == usual_count
    assert (np.concatenate(parts)[:, 0] == np.arange(sum(map(len, parts)))).all()


def test_it_dozes_only_while_asleep_or_disarmed_and_not_calibrating(simulated_model, tmp_path):
    with open_bench(tmp_path, model=simulated_model, tables="[attention]") as bench:
        controller = bench.daemon.controller

        def dozes():
            bench.run(0.25)
            return controller.feed.dozing

        bench.run_until(lambda: bench.hears)
        assert dozes()
        bench.ask("arm")
        assert dozes()
        bench.ask("gesture", name="long-clench")
        assert not dozes()
        bench.ask("disarm")
        assert dozes()
        controller.begin_calibration("run")
        assert not dozes()
