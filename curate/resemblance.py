"""Whether crops show a printed form that is known only by some examples."""

import numpy as np

from curate.space import unit

# A crop may lie this many times as far from the examples' centre as they do themselves. On
# sharp print nine in ten crops of a form do.
REACH = 1.7
# A few clean examples lie closer together than later pages' crops will. Those of a sharp woodblock
# print lie 0.05 to 0.1 from their centre.
LEAST_SPREAD = 0.04


def directions(features: np.ndarray) -> np.ndarray:
    """They owe nothing to the run's other crops, so a form means the same in every run."""
    values = features.astype(np.float32)
    return unit(values - values.mean(axis=1, keepdims=True))


def centre_of(features: np.ndarray) -> np.ndarray:
    return unit(directions(features).sum(axis=0, keepdims=True))[0]


class Form:
    def __init__(self, examples: np.ndarray, contrasts: np.ndarray) -> None:
        """Both are features. `contrasts` are of crops that do not show it, and may be none."""
        self._examples, self._contrasts = directions(examples), directions(contrasts)
        self._centre = centre_of(examples)
        others = unit(self._examples.sum(axis=0) - self._examples)
        spread = max(1 - float(np.median(np.vecdot(self._examples, others))), LEAST_SPREAD)
        # One example says nothing of how far a form's prints vary.
        self._floor = 1 - REACH * spread if len(examples) > 1 else np.inf

    def is_in(self, features: np.ndarray, rivals: np.ndarray) -> np.ndarray:
        """For each crop. `rivals` holds the centres of the characters that the form is not."""
        points = directions(features)
        own = points @ self._centre
        nearest, contrast, rival = (
            (points @ others.T).max(axis=1, initial=-1)
            for others in (self._examples, self._contrasts, rivals)
        )
        return (own >= self._floor) & (nearest > contrast) & (own > rival)
