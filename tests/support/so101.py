"""Where an emulated SO-101 truly is, by the chain of joints in so101_new_calib.urdf (TheRobotStudio/SO-ARM100)."""

import numpy as np
from scipy.spatial.transform import Rotation

QUARTER = np.pi / 2
ORIGINS = {  # millimetres, then roll, pitch and yaw; each joint turns about its own z
    "pan": ((20.7909, -23.0745, 94.8817), (-np.pi, 0, QUARTER)),
    "shoulder": ((-30.3992, -18.2778, -54.2), (-QUARTER, -QUARTER, 0)),
    "elbow": ((-112.57, -28, 0), (0, 0, QUARTER)),
    "wrist": ((-134.9, 5.2, 0), (0, 0, -QUARTER)),
    "hand": ((0, -61.1, 18.1), (QUARTER, 0, np.pi)),
    "jaw_pivot": ((20.2, 18.8, -23.4), (QUARTER, 0, 0)),
}
TIP_MM = (-7.9, -0.218, -98.127)
UNDER_THE_PAN_AXIS_MM = (20.7909, -23.0745, 30.0817)
MID_PLANE_MM = {"shoulder": 18.2, "elbow": 18.2, "wrist": 18.2, "jaw_pivot": 18.9}


def true_points_mm(bus):
    """Forward, left and up. As in LeRobot, an angle counts from the middle of its servo's stored limits."""
    points, at, turn = {}, np.zeros(3), np.eye(3)
    for servo_id, (name, (offset, angles)) in enumerate(ORIGINS.items(), 1):
        lowest, highest = (bus.registers[servo_id].get(address, 2) for address in (9, 11))
        angle = (bus.servos[servo_id].position - (lowest if servo_id == 6 else (lowest + highest) / 2)) * np.pi / 2048
        at, turn = at + turn @ offset, turn @ Rotation.from_euler("xyz", angles).as_matrix()
        shut, turn = turn, turn @ Rotation.from_rotvec([0, 0, angle]).as_matrix()
        points[name] = at + turn[:, 2] * MID_PLANE_MM.get(name, 0)
        if name == "hand":
            points["fixed_jaw"] = at + turn @ TIP_MM
    points["moving_jaw"] = at + turn @ shut.T @ (points["fixed_jaw"] - at)
    del points["pan"]
    return {name: (point - UNDER_THE_PAN_AXIS_MM)[[1, 0, 2]] * [-1, 1, 1] for name, point in points.items()}
