import numpy as np

from edge.control.actuator import build_actuator
from edge.control.pilot import Pilot

_SLOWED = 10  # so that the joint never meets a limit


def steered_deg(steps):
    """How far each step moves a joint of 60 degrees a second, in the proportional mode with its defaults."""
    joints = {"joint": {"min_deg": -180, "max_deg": 180, "speed_deg_per_s": 60 / _SLOWED}}
    control = {"mode": "proportional", "speeds": {"left": {"joint": -1}, "right": {"joint": 1}}}
    arm = build_actuator({"actuator": {"kind": "simulated-arm", "joints": joints}, "control": control})
    arm.connect()
    pilot, positions_deg = Pilot(arm, tell=lambda event: None), [0.0]
    for step in steps:
        pilot.take(step, step.t)
        positions_deg.append(arm.state()["joints"]["joint"]["position"])
    return _SLOWED * np.diff(positions_deg)
