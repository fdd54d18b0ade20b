"""The stock recogniser's layers, and what each is given when it reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from extractor.eight_bits.rounding import Dense
from extractor.readers.baseline import network_path
from extractor.runtime import Runtime

# Places of each line at which a layer's inputs are kept.
PLACES = 400


@dataclass(frozen=True)
class Layer:
    """A convolution, or the last product, with the bias that follows it."""

    weights: np.ndarray
    bias: np.ndarray
    attributes: dict[str, Any]
    inputs: np.ndarray  # (places, channels)

    @property
    def matrix(self) -> np.ndarray:
        """(channels, outputs), if it looks at one place at a time."""
        return self.weights if self.weights.ndim == 2 else self.weights[:, :, 0, 0].T

    @property
    def dense(self) -> Dense:
        return Dense(self.inputs, self.matrix, self.bias)


class Stock:
    """Convolutions, then a neck that pools their rows and attends along the line, then a head."""

    def __init__(self, lines: Sequence[np.ndarray]) -> None:
        """`lines` are samples of its input."""
        self.model = onnx.load(network_path())
        nodes = list(self.model.graph.node)
        kinds = [node.op_type for node in nodes]
        neck, head = kinds.index("AveragePool"), len(kinds) - 1 - kinds[::-1].index("MatMul")
        self.neck = nodes[neck:head]
        self.pooling = _attributes(nodes[kinds.index("MaxPool")])
        self.gating = _attributes(nodes[kinds.index("HardSigmoid")])
        places = [*(place for place in range(neck) if kinds[place] == "Conv"), head]
        inputs = self._sample([nodes[place].input[0] for place in places], lines)
        values = {own.name: numpy_helper.to_array(own) for own in self.model.graph.initializer}
        *self.convolutions, self.head = (
            Layer(
                weights=values[nodes[place].input[1]],
                bias=values[nodes[place + 1].input[1]].ravel(),
                attributes=_attributes(nodes[place]),
                inputs=own,
            )
            for place, own in zip(places, inputs, strict=True)
        )

    def _sample(self, names: list[str], lines: Sequence[np.ndarray]) -> list[np.ndarray]:
        tapped = onnx.ModelProto()
        tapped.CopyFrom(self.model)
        tapped.graph.output.extend(map(helper.make_empty_tensor_value_info, names))
        session, rng = Runtime().open(tapped.SerializeToString()), np.random.default_rng(0)
        samples: list[list[np.ndarray]] = [[] for _ in names]
        for line in lines:
            for sample, (value,) in zip(samples, session.run(names, {"x": line}), strict=True):
                rows = value if value.ndim == 2 else value.reshape(len(value), -1).T
                sample.append(rows[rng.permutation(len(rows))[:PLACES]])
        return [np.vstack(sample) for sample in samples]


def _attributes(node: onnx.NodeProto) -> dict[str, Any]:
    return {own.name: helper.get_attribute_value(own) for own in node.attribute}
