"""Round a dense layer to whole numbers, changing its output as little as possible."""

from dataclasses import dataclass

import numpy as np

# Seven-bit weights cannot overflow on any processor, so all give the same sums.
LARGEST_WEIGHT = 63
# Real prints reach this much further than the sample on which a layer's range is measured.
HEADROOM = 1.1
# A channel counts as at least this share of the median one, since the sample may have missed it.
QUIETEST = 0.05
# Added to the inputs' variances, as a share of their mean, so that the sample is not trusted fully.
DAMPING = 0.02


@dataclass(frozen=True)
class Dense:
    """`inputs @ weights + bias`, with a sample of its inputs."""

    inputs: np.ndarray  # (n, channels)
    weights: np.ndarray  # (channels, outputs)
    bias: np.ndarray

    def evening(self) -> np.ndarray:
        """What to divide each input by. A few are far larger than the rest, and would take the range.

        Their weights grow in turn, so half of the unevenness is left with each (SmoothQuant).
        """
        reach = np.abs(self.inputs).max(axis=0)
        squares = self.weights**2
        weight = np.sqrt((squares / squares.mean(axis=0).clip(min=1e-20)).mean(axis=1))
        reach, weight = (np.maximum(own, QUIETEST * np.median(own)) for own in (reach, weight))
        divisors = np.sqrt(reach / weight)
        return divisors / np.median(divisors)

    def with_inputs_over(self, divisors: np.ndarray) -> "Dense":
        """The same outputs, from inputs that have been divided."""
        return Dense(self.inputs / divisors, self.weights * divisors[:, None], self.bias)

    def with_outputs_over(self, divisors: np.ndarray) -> "Dense":
        return Dense(self.inputs, self.weights / divisors, self.bias / divisors)


@dataclass(frozen=True)
class Rounded:
    input_step: np.float32
    input_zero: np.uint8
    weights: np.ndarray  # int8
    weight_steps: np.ndarray  # one for each output
    bias: np.ndarray


def rounded(layer: Dense) -> Rounded:
    low, high = HEADROOM * min(layer.inputs.min(), 0), HEADROOM * layer.inputs.max()
    step = (high - low) / 255
    steps = np.abs(layer.weights).max(axis=0).clip(min=1e-12) / LARGEST_WEIGHT
    whole = _whole(layer.weights / steps, layer.inputs)
    drift = layer.inputs.mean(axis=0) @ (layer.weights - whole * steps)
    return Rounded(
        input_step=np.float32(step),
        input_zero=np.uint8(round(-low / step)),
        weights=whole,
        weight_steps=steps.astype(np.float32),
        bias=(layer.bias + drift).astype(np.float32),
    )


def _whole(weights: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Row by row. Each row's error is made up for by later rows whose inputs go with its (GPTQ)."""
    covariance = np.cov(inputs, rowvar=False)
    covariance += DAMPING * covariance.diagonal().mean() * np.eye(len(covariance))
    shares = np.linalg.cholesky(np.linalg.inv(covariance)).T.astype(np.float32)
    weights = weights.astype(np.float32)
    for row in range(len(weights)):
        whole = np.rint(weights[row]).clip(-LARGEST_WEIGHT, LARGEST_WEIGHT)
        error = (weights[row] - whole) / shares[row, row]
        weights[row + 1 :] -= np.outer(shares[row, row + 1 :], error)
        weights[row] = whole
    return weights.astype(np.int8)
