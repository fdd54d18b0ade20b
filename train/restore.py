"""Turn a stored style model's classifier back into a network that can be trained further."""

from collections.abc import Iterator

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import nn

from extractor.errors import SetupError
from extractor.readers.model import CLASSIFIER, StoredModel
from train.classifier import GlyphNet

# The length of a filter, and of a class's centre, after a usual training. The layers' output does not
# depend on it, but the size of a step of learning does.
FILTER_LENGTH, CENTRE_LENGTH = 1.0, 0.7


@torch.no_grad()
def restore(network: GlyphNet, model: StoredModel, sample: torch.Tensor) -> None:
    """Give the network the model's weights. `sample` is ink like that which it will be trained on."""
    path = model.folder / CLASSIFIER
    try:
        graph = onnx.load_from_string(path.read_bytes()).graph
        _copy(network.eval(), graph, sample)
    except (LookupError, RuntimeError, ValueError, StopIteration) as error:
        raise SetupError(
            f"{path}: not a network that `glyphmill train` made ({error!r})"
        ) from error


def _copy(network: GlyphNet, graph: onnx.GraphProto, ink: torch.Tensor) -> None:
    stored = {one.name: numpy_helper.to_array(one) for one in graph.initializer}
    # Export keeps equal arrays only once.
    stored |= {n.output[0]: stored[n.input[0]] for n in graph.node if n.op_type == "Identity"}
    affine = _affine_layers(graph, stored)
    for layer in (layer for layer in network.body.modules() if not list(layer.children())):
        if isinstance(layer, nn.Conv2d | nn.Linear):
            weight, bias = (torch.tensor(part, device=ink.device) for part in next(affine))
            gain = weight.flatten(1).norm(dim=1).clamp(min=1e-6) / FILTER_LENGTH
            layer.weight.copy_((weight.flatten(1) / gain[:, None]).reshape(layer.weight.shape))
        elif isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d):
            # Export folded the norm into the layer before. It is unfolded around this ink's spread.
            variance, mean = torch.var_mean(ink.transpose(0, 1).flatten(1), dim=1)
            state = {"weight": gain * (variance + layer.eps).sqrt(), "bias": bias + gain * mean}
            layer.load_state_dict(state | {"running_mean": mean, "running_var": variance}, False)
        ink = layer(ink)
    centres = torch.tensor(stored["centres"][: len(network.centres)])
    network.centres.copy_(CENTRE_LENGTH * nn.functional.normalize(centres))


def _affine_layers(
    graph: onnx.GraphProto, stored: dict[str, np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The weight and bias of each layer of the body, with its norm folded in."""
    for node in graph.node:
        if node.op_type == "Conv":
            yield stored[node.input[1]], stored[node.input[2]]
        elif node.op_type == "MatMul":
            weight = stored[node.input[1]].T
        elif node.op_type == "BatchNormalization":
            scale, bias, mean, variance = (stored[name] for name in node.input[1:])
            gain = scale / np.sqrt(variance + 1e-5)
            yield weight * gain[:, None], bias - gain * mean
