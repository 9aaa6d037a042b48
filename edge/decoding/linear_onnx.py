"""Finds the weights in an ONNX model that is one linear classifier and nothing else.

The `onnx` package could read them too, but would cost a Pi more memory than this saves.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats

# Field numbers, from onnx.proto.
_MODEL_GRAPH, _GRAPH_NODE = 7, 1
_NODE_INPUT, _NODE_OUTPUT, _NODE_OP_TYPE, _NODE_ATTRIBUTE = 1, 2, 4, 5
_ATTRIBUTE_NAME, _ATTRIBUTE_TEXT, _ATTRIBUTE_FLOATS = 1, 4, 7
_VARINT, _SIZED, _FIXED_BYTES = 0, 2, {1: 8, 5: 4}


class Linear(NamedTuple):
    weights: Floats
    """(classes, features)"""
    intercepts: Floats
    softmax: bool
    """Otherwise each score goes through the logistic function alone."""


def read_linear(model: bytes, *, input_name: str, output_name: str, shape: tuple[int, int]) -> Linear | None:
    """None for any other model, a damaged one included."""
    try:
        (graph,) = _fields(model)[_MODEL_GRAPH]
        (node,) = map(_fields, _fields(graph)[_GRAPH_NODE])
        attributes = {each[_ATTRIBUTE_NAME][0]: each for each in map(_fields, node[_NODE_ATTRIBUTE])}
        weights, intercepts = (
            np.frombuffer(b"".join(attributes[name][_ATTRIBUTE_FLOATS]), "<f4").astype(np.float64)
            for name in (b"coefficients", b"intercepts")
        )
        softmax = {b"SOFTMAX": True, b"LOGISTIC": False}[attributes[b"post_transform"][_ATTRIBUTE_TEXT][0]]
        wiring = [*node[_NODE_OP_TYPE], *node[_NODE_INPUT], *node[_NODE_OUTPUT][1:]]
        if wiring != [b"LinearClassifier", input_name.encode(), output_name.encode()]:
            return None
        return Linear(weights.reshape(shape), intercepts.reshape(shape[0]), softmax)
    except (LookupError, TypeError, ValueError):
        return None


def _fields(message: bytes) -> defaultdict[int, list[Any]]:
    """A protocol buffer's values by field number: integers, or bytes."""
    fields, at = defaultdict[int, list[Any]](list), 0
    while at < len(message):
        key, at = _varint(message, at)
        number, kind = divmod(key, 8)
        size, at = _varint(message, at) if kind in (_VARINT, _SIZED) else (_FIXED_BYTES[kind], at)
        fields[number].append(size if kind == _VARINT else message[at : at + size])
        at += 0 if kind == _VARINT else size
    if at > len(message):
        raise ValueError("cut short")
    return fields


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place in range(10):
        value |= (message[at + place] & 0x7F) << 7 * place
        if message[at + place] < 0x80:
            return value, at + place + 1
    raise ValueError("endless number")
