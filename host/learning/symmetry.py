"""What the head's left-right symmetry says about tangent features."""

from collections.abc import Sequence

import numpy as np

from firmware_bridge.arrays import Floats
from host.learning.tangent_space import feature_order
from host.recordings import grid_position

MIRRORED_CLASS = {
    "left": "right",
    "right": "left",
    "rest": "rest",
    "hands": "hands",
    "feet": "feet",
    "tongue": "tongue",
}


def mirror_order(channels: Sequence[str], band_count: int) -> list[int] | None:
    """The features of the mirrored head, as indices. None unless every channel has its mirror image."""
    places = [grid_position(name) for name in channels]
    if len(set(places)) < len(places) or any(not place or (-place[0], place[1]) not in places for place in places):
        return None
    return feature_order([places.index((-place[0], place[1])) for place in places if place], band_count)


def hemispheres(channels: Sequence[str], band_count: int) -> Floats:
    """Per feature, from -1 where both its channels lie on the left to 1 where both lie on the right."""
    sides = np.sign([(grid_position(name) or (0, 0))[0] for name in channels])
    rows, columns = np.triu_indices(len(channels))
    return np.tile((sides[rows] + sides[columns]) / 2, band_count)
