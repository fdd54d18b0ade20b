"""The stock recogniser again, with its dense layers in 8 bits.

They are nine tenths of its work. The stem, the depthwise layers and all sums stay in float32: it
is their rounding that makes a plainly quantised copy misread.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import onnx
from onnx import helper

from extractor.eight_bits.graph import RUNTIME, Graph
from extractor.eight_bits.rounding import Dense
from extractor.eight_bits.stock import Layer, Stock
from extractor.readers.baseline import LINE_HEIGHT

STEM_LAYERS = 5
CHANNELS_FIRST, CHANNELS_LAST = [0, 3, 1, 2], [0, 2, 3, 1]


@dataclass(frozen=True)
class Block:
    depthwise: Layer
    gate: Sequence[Layer]  # none, or two that weigh each channel by the whole line's means
    widening: Layer
    narrowing: Layer


def rewritten(stock: Stock) -> onnx.ModelProto:
    """It takes lines of one channel, where the stock network takes three equal ones."""
    graph, stem = Graph(), stock.convolutions[:STEM_LAYERS]
    value = graph("Transpose", _stem(graph, "x", stem, stock), perm=CHANNELS_LAST)
    # What each channel of the value has been divided by, to suit the last block's rounding.
    divisors = np.ones(len(stem[-1].bias), np.float32)
    for block in _blocks(stock.convolutions[STEM_LAYERS:]):
        value, divisors = _block(graph, value, divisors, block, stock)
    value = graph("Transpose", graph("Mul", value, divisors), perm=CHANNELS_FIRST)
    value = graph.copy(value, stock.neck, stock.model.graph)
    value = graph("Softmax", _head(graph, value, stock.head.dense), axis=2)
    floats = onnx.TensorProto.FLOAT
    model = graph.model(
        helper.make_tensor_value_info("x", floats, ["lines", 1, LINE_HEIGHT, "width"]),
        helper.make_tensor_value_info(value, floats, ["lines", "frames", len(stock.head.bias)]),
    )
    model.metadata_props.extend(stock.model.metadata_props)
    return model


def _stem(graph: Graph, value: str, layers: Sequence[Layer], stock: Stock) -> str:
    def through(value: str, *own: Layer) -> str:
        for layer in own:
            weights = layer.weights.sum(1, keepdims=True) if layer is layers[0] else layer.weights
            value = graph("Relu", graph("Conv", value, weights, layer.bias, **layer.attributes))
        return value

    value = through(value, layers[0])
    branches = graph("MaxPool", value, **stock.pooling), through(value, *layers[1:3])
    return through(graph("Concat", *branches, axis=1), *layers[3:])


def _blocks(layers: Sequence[Layer]) -> Iterator[Block]:
    starts = [place for place, layer in enumerate(layers) if layer.attributes["group"] > 1]
    for start, end in zip(starts, [*starts[1:], len(layers)], strict=True):
        depthwise, *gate, widening, narrowing = layers[start:end]
        yield Block(depthwise, gate, widening, narrowing)


def _block(
    graph: Graph, value: str, before: np.ndarray, block: Block, stock: Stock
) -> tuple[str, np.ndarray]:
    """The block's result and its divisors, from a value with the divisors `before`."""
    depthwise, widening, narrowing = block.depthwise, block.widening.dense, block.narrowing.dense
    divisors = widening.evening()
    value = graph(
        "Conv",
        graph("Transpose", value, perm=CHANNELS_FIRST),
        depthwise.weights * (before / divisors)[:, None, None, None],
        depthwise.bias / divisors,
        **depthwise.attributes,
    )
    value = graph("Transpose", value, perm=CHANNELS_LAST)
    if block.gate:
        first, second = block.gate
        gate = graph("ReduceMean", value, axes=[1, 2])
        gate = graph("Add", graph("MatMul", gate, first.matrix * divisors[:, None]), first.bias)
        gate = graph("Add", graph("MatMul", graph("Relu", gate), second.matrix), second.bias)
        value = graph("Mul", value, graph("HardSigmoid", gate, **stock.gating))
    wide = graph.in_eight_bits(value, widening.with_inputs_over(divisors))
    evening = narrowing.evening()
    wide = graph("Mul", graph("FastGelu", wide, domain=RUNTIME), 1 / evening)
    narrowing = narrowing.with_inputs_over(evening)
    # A block that changes the number of channels has no shortcut.
    if len(narrowing.bias) != len(divisors):
        return graph.in_eight_bits(wide, narrowing), np.ones_like(narrowing.bias)
    change = graph.in_eight_bits(wide, narrowing.with_outputs_over(divisors))
    return graph("Add", value, change), divisors


def _head(graph: Graph, value: str, layer: Dense) -> str:
    mean = layer.inputs.mean(axis=0)
    layer = Dense(layer.inputs - mean, layer.weights, layer.bias + mean @ layer.weights)
    divisors = layer.evening()
    value = graph("Mul", graph("Sub", value, mean), 1 / divisors)
    return graph.in_eight_bits(value, layer.with_inputs_over(divisors))
