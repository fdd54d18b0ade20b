"""What the detector and the classifier share: a layer, and saving as ONNX."""

import io
import warnings

import torch
from torch import nn


def convolution(inputs: int, outputs: int, *, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, 3, stride, dilation, dilation, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


def to_onnx(
    network: nn.Module, example: torch.Tensor, outputs: list[str], free_axes: dict[int, str]
) -> bytes:
    """The network with one input, `ink`, whose `free_axes` may have any length."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but its successor needs onnxscript and writes the
        # paths of the training machine into the file.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network.cpu().eval(),
            (example,),
            buffer,  # type: ignore[arg-type]
            input_names=["ink"],
            output_names=outputs,
            dynamic_axes=dict.fromkeys(["ink", *outputs], free_axes),
            opset_version=17,
            dynamo=False,
        )
    return buffer.getvalue()
