"""The shape of an SO-101 arm, which keeps its moves off the table and its own base.

The links are those of so101_new_calib.urdf in TheRobotStudio/SO-ARM100. Points are millimetres forward, left and up
from the base's underside at the pan axis. With all angles at zero the upper arm is upright and the rest is level.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from firmware_bridge.actuators.common.contract import SafeState
from firmware_bridge.actuators.common.limb import Limb, Servos
from firmware_bridge.arrays import Floats

JOINT_NAMES = ("shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll", "gripper")

# In the arm's plane, as forward + up * 1j, so that a pitch is a product.
_SHOULDER_MM, _UPPER_ARM_MM, _FOREARM_MM, _WRIST_MM = 30.4 + 119j, 28 + 112.57j, 134.9 + 5.2j, 61.1
_FIXED_JAW_MM, _JAW_PIVOT_MM = 98.13 - 7.9j, 23.4 + 20.2j

# The URDF gives no thicknesses, so these are estimates: the base as a cylinder, and a ball round each point.
_BASE_RADIUS_MM, _BASE_HEIGHT_MM = 55.0, 100.0
_RADII_MM = {"elbow": 30, "wrist": 30, "hand": 30, "jaw_pivot": 20, "palm": 20, "fixed_jaw": 5, "moving_jaw": 5}
_DRAWN = ("base", "shoulder", "elbow", "wrist", "hand", "fixed_jaw", "jaw_pivot", "moving_jaw")
_OBSTACLES = ("table", "base")

_LONGEST_STEP_DEG = 8.0  # over which an arc strays 1 mm from its chord
_SHARES_OF_A_STEP = (1.0, 0.5, 0.2)
_ROUNDING_MM = 1e-6


def points_mm(angles_deg: Floats) -> dict[str, Floats]:
    """(poses, 6) angles in the order of `JOINT_NAMES`, the gripper's from shut, give each point as (poses, 3)."""
    pan, lift, elbow_flex, wrist_flex, roll, opening = np.radians(angles_deg).T
    pitches = np.exp(-1j * np.cumsum([lift, elbow_flex, wrist_flex], axis=0))
    elbow = _SHOULDER_MM + _UPPER_ARM_MM * pitches[0]
    wrist = elbow + _FOREARM_MM * pitches[1]
    hand, heading = wrist + _WRIST_MM * pitches[2], np.exp(-1j * pan)

    def placed(in_plane: Any, left: Any = 0.0) -> Floats:
        level = (np.real(in_plane) + 1j * left) * heading
        return np.column_stack([level.real, level.imag, np.imag(in_plane) + np.zeros(len(pan))])

    def on_hand(offset: Any) -> Floats:
        along, across = np.real(offset), np.imag(offset)
        return placed(hand + (along + 1j * across * np.cos(roll)) * pitches[2], across * np.sin(roll))

    return {
        "base": placed(0j),
        "shoulder": placed(_SHOULDER_MM),
        "elbow": placed(elbow),
        "wrist": placed(wrist),
        "hand": placed(hand),
        "palm": on_hand(_FIXED_JAW_MM / 2),
        "fixed_jaw": on_hand(_FIXED_JAW_MM),
        "jaw_pivot": on_hand(_JAW_PIVOT_MM),
        "moving_jaw": on_hand(_JAW_PIVOT_MM + (_FIXED_JAW_MM - _JAW_PIVOT_MM) * np.exp(1j * opening)),
    }


class So101(Limb):
    """A joint waits while its next step would touch, so the others can clear its way. If none can, the move ends.

    An arm that already touches, as it does at rest, may make any move that brings no part of it closer.
    """

    def __init__(
        self, servos: Servos, safe_state: SafeState, *, zeros_deg: Callable[[], Mapping[str, float]], table_mm: float
    ) -> None:
        """`zeros_deg` is asked once the servos are connected."""
        super().__init__(servos, safe_state)
        self._read_zeros_deg, self._table_mm = zeros_deg, table_mm
        self._zeros_deg = np.zeros(len(JOINT_NAMES))
        self._blocked_by: str | None = None

    def connect(self) -> None:
        super().connect()
        self._zeros_deg, self._blocked_by = _in_order(self._read_zeros_deg()), None

    def state(self) -> dict[str, Any]:
        points = points_mm((_in_order(self._positions_deg) - self._zeros_deg)[None])
        drawing = {
            "points_mm": {name: points[name][0].round(1).tolist() for name in _DRAWN},
            "base_radius_mm": _BASE_RADIUS_MM,
            "base_height_mm": _BASE_HEIGHT_MM,
            "table_mm": self._table_mm,
        }
        return super().state() | {"drawing": drawing, "blocked": self._blocked_by}

    def _take_step(self, next_deg: Mapping[str, float]) -> None:
        goals_deg = _in_order(self._goals_deg)
        wanted_deg = np.clip(_in_order(next_deg) - goals_deg, -_LONGEST_STEP_DEG, _LONGEST_STEP_DEG)
        if not wanted_deg.any():
            super()._take_step(next_deg)
            return
        obstacle_to = self._judge_of_steps(goals_deg)
        step_deg = wanted_deg
        if obstacle := obstacle_to(wanted_deg):
            step_deg = np.zeros(len(JOINT_NAMES))
            for joint in np.flatnonzero(wanted_deg):
                for share in _SHARES_OF_A_STEP:
                    step_deg[joint] = share * wanted_deg[joint]
                    if not obstacle_to(step_deg):
                        break
                    step_deg[joint] = 0.0
        stepped_deg = np.where(step_deg == _in_order(next_deg) - goals_deg, _in_order(next_deg), goals_deg + step_deg)
        super()._take_step({**next_deg, **dict(zip(JOINT_NAMES, stepped_deg.tolist(), strict=True))})
        self._blocked_by = None if step_deg.any() else obstacle
        if self._blocked_by:
            for name in JOINT_NAMES:
                self.axes[name].target = self._goals_deg[name]

    def _judge_of_steps(self, goals_deg: Floats) -> Callable[[Floats], str | None]:
        """Servos keep no time with each other, so a step is judged with each joint anywhere along its own part of it.

        It is judged from the measured angles too, because a joint that is held back leaves the arm elsewhere.
        """
        starts_deg = ([goals_deg], [goals_deg, _in_order(self._positions_deg)])
        floors_mm = [np.minimum(0.0, self._least_gaps_mm(start)) - _ROUNDING_MM for start in starts_deg]

        def obstacle_to(step_deg: Floats) -> str | None:
            for start_deg, floor_mm in zip(starts_deg, floors_mm, strict=True):
                touches = (self._least_gaps_mm([*start_deg, goals_deg + step_deg]) < floor_mm).any(axis=1)
                if touches.any():
                    return _OBSTACLES[touches.argmax()]
            return None

        return obstacle_to

    def _least_gaps_mm(self, poses_deg: list[Floats]) -> Floats:
        """(obstacles, points), over the corners of the box of angles that holds these poses."""
        spans_deg = zip(np.min(poses_deg, axis=0), np.max(poses_deg, axis=0), strict=True)
        points = points_mm(np.array(list(itertools.product(*map(set, spans_deg)))) - self._zeros_deg)
        x_mm, y_mm, z_mm = np.array([points[name] for name in _RADII_MM]).T
        beside_mm, above_mm = np.hypot(x_mm, y_mm) - _BASE_RADIUS_MM, z_mm - _BASE_HEIGHT_MM
        to_base_mm = np.where(
            (beside_mm > 0) & (above_mm > 0), np.hypot(beside_mm, above_mm), np.maximum(beside_mm, above_mm)
        )
        gaps_mm: Floats = np.min([z_mm - self._table_mm, to_base_mm], axis=1) - list(_RADII_MM.values())
        return gaps_mm


def _in_order(angles_deg: Mapping[str, float]) -> Floats:
    return np.array([angles_deg[name] for name in JOINT_NAMES], np.float64)
