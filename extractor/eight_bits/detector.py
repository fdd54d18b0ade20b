"""An 8-bit copy of a style's detector. It finds the same boxes, to a fraction of a pixel."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
from onnxruntime import quantization

# Each layer's range is measured on the middles of this many pages, with at most this side.
PAGES, SIDE = 16, 512
# The network halves a picture four times.
MULTIPLE = 16


class _Sample(quantization.CalibrationDataReader):
    def __init__(self, inks: Sequence[np.ndarray]) -> None:
        self._middles = map(_middle, inks[:: -(-len(inks) // PAGES)])

    def get_next(self) -> dict[str, np.ndarray] | None:
        ink = next(self._middles, None)
        return None if ink is None else {"ink": ink[None, None].astype(np.float32) / 255}


def _middle(ink: np.ndarray) -> np.ndarray:
    top, left = (max(0, side - SIDE) // 2 for side in ink.shape)
    part = ink[top : top + SIDE, left : left + SIDE]
    return np.pad(part, [(0, -side % MULTIPLE) for side in part.shape])


def quick_detector(network: bytes, inks: Sequence[np.ndarray]) -> bytes:
    """`inks` are uint8 pages of the style, flattened and at the detector's scale."""
    with tempfile.TemporaryDirectory() as folder:
        source, folded, result = (Path(folder, name) for name in ("a.onnx", "b.onnx", "c.onnx"))
        source.write_bytes(network)
        quantization.quant_pre_process(source, folded, skip_symbolic_shape=True)
        layers = [node.name for node in onnx.load(folded).graph.node if node.op_type == "Conv"]
        quantization.quantize_static(
            folded,
            result,
            _Sample(inks),
            op_types_to_quantize=["Conv", "Relu", "Add", "Resize"],
            # On a single channel 8 bits are slower. And the last layer's maps hold the boxes'
            # corners, which 256 levels would make coarse.
            nodes_to_exclude=[layers[0], layers[-1]],
            activation_type=quantization.QuantType.QUInt8,
            per_channel=True,
            # Seven-bit weights cannot overflow on any processor, so all give the same sums.
            reduce_range=True,
        )
        return result.read_bytes()
