"""The dense output of a step, as polynomials that outlive it.

The stepper gives the solution only within its last step, and that may hold a fast transient or an oscillation.
So it is sampled at Chebyshev points, and the degree doubled or the piece halved until the last coefficients are small.
"""
import warnings
from typing import Callable, List

import numpy as np
from scipy.integrate import DenseOutput, OdeSolution

from ._arrays import Array

FIRST_DEGREE, LAST_DEGREE = 4, 16
MOST_PIECES = 200  # of a step; more would only follow the noise of the samples
NOISE = 1e3 * np.finfo(float).eps  # relative; no tolerance below it is asked of the polynomials


def _points(degree: int) -> Array:
    """From 0 to 1, both exactly."""
    points: Array = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    return points


def _weights(degree: int) -> Array:
    """Those of the barycentric formula."""
    weights: Array = (-1.0) ** np.arange(degree + 1)
    weights[[0, -1]] /= 2
    return weights


class Piece(DenseOutput):
    """The polynomial through the values at _points(). It is exact at its ends, which the search for an event needs."""

    def __init__(self, t_old: float, t: float, values: Array) -> None:
        super().__init__(t_old, t)
        self.values = values

    def _call_impl(self, t: Array) -> Array:
        degree = len(self.values) - 1
        distances = ((t - self.t_old) / (self.t - self.t_old))[..., None] - _points(degree)
        at_point = np.abs(distances) < np.finfo(float).eps
        terms = np.where(at_point.any(axis=-1, keepdims=True), at_point,
                         _weights(degree) / np.where(at_point, 1, distances))
        result: Array = ((terms / terms.sum(axis=-1, keepdims=True)) @ self.values).T
        return result


class Pieces(DenseOutput):
    def __init__(self, pieces: List[Piece]) -> None:
        super().__init__(pieces[0].t_old, pieces[-1].t)
        self.solution = OdeSolution([self.t_old, *(piece.t for piece in pieces)], pieces)

    def _call_impl(self, t: Array) -> Array:
        result: Array = self.solution(t)
        return result


def _is_resolved(values: Array, rtol: Array, atol: Array) -> bool:
    degree = len(values) - 1
    last_two = np.stack([_weights(degree), 2 * _weights(degree) * (1 - 2 * _points(degree))]) / degree
    scale = atol + np.maximum(rtol, NOISE) * np.abs(values).max(axis=0) + np.finfo(float).tiny
    return bool(np.mean((np.abs(last_two @ values).max(axis=0) / scale) ** 2) <= 1)


def fit(sample: Callable[[float], Array], t_old: float, t: float, y_old: Array, y: Array, rtol: Array,
        atol: Array) -> DenseOutput:
    pieces: List[Piece] = []
    ahead = [(t, y)]
    while ahead:
        t, y = ahead[-1]
        values, resolved = np.stack([y_old, y]), False
        while not resolved and len(values) <= LAST_DEGREE:
            coarse, values = values, np.empty((2 * len(values) - 1, len(y)), y.dtype)
            values[::2] = coarse
            values[1::2] = [sample(t_old + point * (t - t_old)) for point in _points(len(values) - 1)[1::2]]
            resolved = len(values) > FIRST_DEGREE and _is_resolved(values, rtol, atol)
        middle = t_old + _points(2)[1] * (t - t_old)
        if not resolved and middle not in (t_old, t):
            if len(pieces) + len(ahead) < MOST_PIECES:
                ahead.append((middle, values[LAST_DEGREE // 2]))
                continue
            warnings.warn("the dense output of EPBM is less accurate than the tolerance; lower max_step")
        pieces.append(Piece(t_old, t, values))
        t_old, y_old = ahead.pop()
    return pieces[0] if len(pieces) == 1 else Pieces(pieces)
