"""The daemon over the faults that the drivers themselves find."""

import numpy as np
import pytest

from host.demo.simulated_person import SimulatedPerson
from tests.support import faults
from tests.support.bench import STEP_S, open_bench


@pytest.mark.parametrize(("lost_bytes", "reason", "within_s"), [(1, "odd number", 0.2), (6, "rotated", 0.4)])
def test_a_slip_stops_the_arm_and_restarts_the_stream(moving, lost_bytes, reason, within_s):
    moving.run(2)
    moving.wire.tamper = faults.lose_bytes(lost_bytes, at=37)
    assert moving.run_until(lambda: moving.state == "fault") <= within_s
    assert reason in moving.status["reason"]
    assert not moving.actuator.driven
    moving.run_until(lambda: moving.status["p"])
    assert (moving.state, moving.wire.connections) == ("disarmed", 2)


def test_packets_that_come_twice_after_each_of_five_reconnections_leave_the_rate_right(tmp_path, eager_model):
    def twice(data):
        return b"".join(2 * data[start : start + 33] for start in range(0, len(data), 33))

    with open_bench(tmp_path, model=eager_model, kind="cyton") as bench:
        for _ in range(5):
            bench.start_moving()
            bench.wire.plugged = False
            bench.run_until(lambda: bench.state == "fault")
            bench.wire.plugged = True
            bench.run_until(lambda: bench.state != "fault")
            bench.wire.tamper, before = twice, bench.status["samples"]
            bench.run(2)
            assert bench.status["samples"] - before == pytest.approx(500, abs=16)
            assert (bench.state, bench.actuator.driven) == ("disarmed", False)


def test_a_cyton_that_drops_one_packet_in_150_still_follows_its_wearer(tmp_path, simulated_model):
    person = SimulatedPerson(rate_hz=250, seed=1)
    with open_bench(tmp_path, model=simulated_model, kind="cyton") as bench:
        bench.signal.spoil = lambda t, samples_uv: np.copyto(samples_uv, person(len(t)))
        bench.run(STEP_S)
        bench.wire.tamper = faults.lose_packets(every=150)
        bench.run(12)
        bench.ask("arm")
        for cue, sign in [("left", -1), ("right", 1), ("right", 1), ("left", -1)]:
            before_deg = bench.status["actuator"]["joints"]["shoulder"]["position"]
            person.follow(cue)
            bench.run_until(lambda: bench.actuator.moving, within_s=5)
            person.follow(None)
            bench.run(4)
            assert np.sign(bench.status["actuator"]["joints"]["shoulder"]["position"] - before_deg) == sign
        assert (bench.state, bench.wire.connections) == ("armed", 1)
        assert bench.status["lost_percent"] == pytest.approx(100 / 150, abs=0.05)
