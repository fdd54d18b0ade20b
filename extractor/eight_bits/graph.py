"""Write an ONNX graph as calls, each of which gives the name of its result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from extractor.eight_bits.rounding import Dense, rounded

# onnxruntime's own operators, which every release since 1.20 has for processors.
RUNTIME = "com.microsoft"
OPSETS, IR_VERSION = {"": 12, RUNTIME: 1}, 9


class Graph:
    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []

    def __call__(self, operator: str, *inputs: str | np.ndarray | np.generic, **given: Any) -> str:
        names = [own if isinstance(own, str) else self._constant(own) for own in inputs]
        result = f"value{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [result], **given))
        return result

    def _constant(self, values: np.ndarray | np.generic) -> str:
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.asarray(values), name))
        return name

    def in_eight_bits(self, value: str, layer: Dense) -> str:
        """The layer on a value whose channels come last. Both ends are float32."""
        own = rounded(layer)
        return self(
            "MatMulIntegerToFloat",
            self("QuantizeLinear", value, own.input_step, own.input_zero),
            *(own.weights, own.input_step, own.weight_steps, own.input_zero, "", own.bias),
            domain=RUNTIME,
        )

    def copy(self, value: str, nodes: Sequence[onnx.NodeProto], source: onnx.GraphProto) -> str:
        """A stretch of another graph, which starts from `value`."""
        self._nodes += [helper.make_node("Identity", [value], [nodes[0].input[0]]), *nodes]
        used = {name for node in nodes for name in node.input}
        self._constants += [constant for constant in source.initializer if constant.name in used]
        return nodes[-1].output[0]

    def model(self, start: onnx.ValueInfoProto, end: onnx.ValueInfoProto) -> onnx.ModelProto:
        graph = helper.make_graph(self._nodes, "eight bits", [start], [end], self._constants)
        opsets = [helper.make_opsetid(*opset) for opset in OPSETS.items()]
        return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)
