"""Make an 8-bit copy of a classifier. With 8-bit dot products, a processor runs it twice as fast."""

import tempfile
from pathlib import Path

import numpy as np
from onnxruntime import quantization

# Crops on which the range of each layer is measured.
SAMPLE, BATCH = 512, 64
LAYERS = ["Conv", "Relu", "MaxPool", "MatMul", "Gemm"]


class Sample(quantization.CalibrationDataReader):
    def __init__(self, cells: np.ndarray) -> None:
        ink = cells[:: max(1, len(cells) // SAMPLE), None].astype(np.float32) / 255
        self._batches = ({"ink": ink[start : start + BATCH]} for start in range(0, len(ink), BATCH))

    def get_next(self) -> dict[str, np.ndarray] | None:
        return next(self._batches, None)


def quantised(network: bytes, cells: np.ndarray) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source, folded, result = (Path(folder, name) for name in ("a.onnx", "b.onnx", "c.onnx"))
        source.write_bytes(network)
        quantization.quant_pre_process(source, folded, skip_symbolic_shape=True)
        quantization.quantize_static(
            folded,
            result,
            Sample(cells),
            op_types_to_quantize=LAYERS,
            activation_type=quantization.QuantType.QUInt8,
            per_channel=True,
            # Seven-bit weights cannot overflow on any processor, so all give the same sums.
            reduce_range=True,
        )
        return result.read_bytes()
