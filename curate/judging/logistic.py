"""Logistic regression. Importing scikit-learn's takes a second, for which all workers would wait."""

import numpy as np

# Newton's method stops once a step would gain less than this share of the loss.
TOLERANCE, MOST_STEPS = 1e-9, 100


def fit_logistic(
    inputs: np.ndarray, truth: np.ndarray, weights: np.ndarray, penalty: float, start: np.ndarray
) -> np.ndarray:
    """A coefficient for each column of the inputs and then the bias, as `start` has them.

    They minimise the rows' weighted log loss, plus half the coefficients' squares times `penalty`.
    """
    rows = np.c_[inputs, np.ones(len(inputs))]
    penalties, signs = np.r_[np.full(inputs.shape[1], penalty), 0], np.where(truth, -1, 1)

    def loss(fit: np.ndarray) -> float:
        return weights @ np.logaddexp(0, signs * (rows @ fit)) + penalties @ fit**2 / 2

    fit, now = start, loss(start)
    for _ in range(MOST_STEPS):
        chance = (1 + np.tanh(rows @ fit / 2)) / 2
        slope = rows.T @ (weights * (chance - truth)) + penalties * fit
        scaled = rows * np.sqrt(weights * chance * (1 - chance))[:, None]
        step = np.linalg.lstsq(scaled.T @ scaled + np.diag(penalties), slope)[0]
        # Far from the minimum a whole step may overshoot.
        while slope @ step > TOLERANCE * now and (after := loss(fit - step)) >= now:
            step /= 2
        if slope @ step <= TOLERANCE * now:
            break
        fit, now = fit - step, after
    return fit
