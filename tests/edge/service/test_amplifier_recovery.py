"""The daemon over the faults that the drivers themselves find."""

import pytest

from tests.support import faults
from tests.support.bench import open_bench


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
