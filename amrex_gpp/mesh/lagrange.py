"""Lagrange's interpolation."""

import math
from typing import Any


def lagrange_weights(nodes: int, at: Any) -> list[Any]:
    """w_j = Π_{n≠j} (at − n)/(j − n), so that f(at) ≈ Σ_j w_j f(j) for j = 0 … nodes − 1.

    The weights are of the kind of `at`: arrays, exact fractions, or polynomials to differentiate.
    """
    return [
        math.prod((at - n for n in range(nodes) if n != j), start=at**0)
        / math.prod(j - n for n in range(nodes) if n != j)
        for j in range(nodes)
    ]
