"""Pipeline steps that scikit-learn lacks. Each writes its own ONNX nodes."""

from typing import Any, Self

import numpy as np
from onnx import TensorProto
from sklearn.base import BaseEstimator
from sklearn.metrics.pairwise import rbf_kernel

from firmware_bridge.arrays import Floats


class Nodes:
    """Adds float32 nodes to the graph that skl2onnx is building."""

    def __init__(self, scope: Any, container: Any) -> None:
        self._scope, self._container = scope, container

    def add(self, operation: str, *inputs: str | Floats, output: str | None = None) -> str:
        """`inputs` are the names of earlier outputs, or constants. Returns the output's name."""
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        output = output or self._scope.get_unique_variable_name(operation)
        self._container.add_node(operation, names, [output], name=self._scope.get_unique_operator_name(operation))
        return output

    def _constant(self, values: Floats) -> str:
        name: str = self._scope.get_unique_variable_name("constant")
        self._container.add_initializer(name, TensorProto.FLOAT, values.shape, values.ravel().tolist())
        return name


class FixedTransformer(BaseEstimator):  # type: ignore[misc]
    """Complete once constructed."""

    @property
    def output_size(self) -> int:
        raise NotImplementedError

    def fit(self, features: Floats, labels: object = None) -> Self:
        return self

    def write_onnx(self, nodes: Nodes, features: str, output: str) -> None:
        raise NotImplementedError


class RbfKernel(FixedTransformer):
    """exp(-gamma * squared distance) to each of `centres`, (centres, features)."""

    def __init__(self, centres: Floats, gamma: float) -> None:
        self.centres, self.gamma = centres, gamma

    @property
    def output_size(self) -> int:
        return len(self.centres)

    def transform(self, features: Floats) -> Floats:
        return np.asarray(rbf_kernel(features, self.centres, gamma=self.gamma))

    def write_onnx(self, nodes: Nodes, features: str, output: str) -> None:
        centres, gamma = self.centres, self.gamma
        own = nodes.add("MatMul", nodes.add("Mul", features, features), np.full((centres.shape[1], 1), -gamma))
        cross = nodes.add("Add", nodes.add("MatMul", features, 2 * gamma * centres.T), -gamma * (centres**2).sum(1))
        nodes.add("Exp", nodes.add("Add", cross, own), output=output)


class Votes(FixedTransformer):
    """+1 where a feature of the second half exceeds its partner in the first half, -1 where it is lower."""

    def __init__(self, pair_count: int) -> None:
        self.pair_count = pair_count

    @property
    def output_size(self) -> int:
        return self.pair_count

    def transform(self, features: Floats) -> Floats:
        # Rounded as the ONNX input is, or a near tie could go one way here and the other way there.
        rounded = np.asarray(features, np.float32)
        return np.asarray(np.sign(rounded[:, self.pair_count :] - rounded[:, : self.pair_count]), np.float64)

    def write_onnx(self, nodes: Nodes, features: str, output: str) -> None:
        identity = np.eye(self.pair_count)
        nodes.add("Sign", nodes.add("MatMul", features, np.vstack([-identity, identity])), output=output)
