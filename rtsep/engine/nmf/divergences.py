"""The costs: the AB-divergence of Cichocki, Cruces and Amari, and its special cases.

Our β is theirs plus one, so that α = 1 is the usual β-divergence: β = 2 is Euclidean, 1 Kullback-Leibler and
0 Itakura-Saito. Arrays are 1-D float32, and V is best scaled to a mean near 1, where FLOOR is far below hearing.
"""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.vector_math import exp, log

f32 = np.float32

FLOOR = f32(1e-7)  # V and the model count as at least this
_LIMIT = 1e-3  # nearer than this to a pole of the general formula, its limit is the more accurate


@kernel
def floored(x: np.float32) -> np.float32:
    return x if x > FLOOR else FLOOR


@kernel
def gradient_parts(V: Floats, model: Floats, alpha: float, beta: float, numerator: Floats, denominator: Floats) -> None:
    """Split α ∂cost/∂Λ into denominator - numerator: Λ^(α+β-2) and V^α Λ^(β-2).

    A factor's update is (its share of numerator / its share of denominator) ** update_exponent(alpha, beta).
    Give four separate arrays: the loops do not vectorise if they overlap.
    """
    if alpha == 1 and beta == 1:
        for i in range(V.size):
            numerator[i] = V[i] / floored(model[i])
            denominator[i] = 1
    elif alpha == 1 and beta == 2:
        for i in range(V.size):
            numerator[i] = V[i]
            denominator[i] = model[i]
    elif alpha == 1 and beta == 0:
        for i in range(V.size):
            inverse = f32(1) / floored(model[i])
            numerator[i] = floored(V[i]) * inverse * inverse
            denominator[i] = inverse
    else:
        a, b = f32(alpha), f32(beta - 2)
        for i in range(V.size):
            log_model = log(floored(model[i]))
            numerator[i] = exp(a * log(floored(V[i])) + b * log_model)
            denominator[i] = exp((a + b) * log_model)


@kernel
def update_exponent(alpha: float, beta: float) -> float:
    """The power of the multiplicative update under which the cost cannot rise (majorization-minimization)."""
    if alpha + beta < 2:
        return 1 / (2 - beta)
    return 1 / alpha if beta <= 2 else 1 / (alpha + beta - 2)


@kernel
def divergence(V: Floats, model: Floats, alpha: float, beta: float) -> float:
    """The cost of the model, summed over all elements."""
    total = np.float64(0)
    if alpha == 1 and beta == 2:
        for i in range(V.size):
            total += (V[i] - model[i]) * (V[i] - model[i])
        return total / 2
    if alpha == 1 and beta == 1:
        for i in range(V.size):
            p, q = floored(V[i]), floored(model[i])
            total += p * log(p / q) + (q - p)
        return total
    if alpha == 1 and beta == 0:
        for i in range(V.size):
            ratio = floored(V[i]) / floored(model[i])
            total += ratio - f32(1) - log(ratio)
        return total
    return _general_divergence(V, model, f32(alpha), f32(beta - 1))


@kernel
def _general_divergence(V: Floats, model: Floats, a: np.float32, b: np.float32) -> float:
    """The AB-divergence in its authors' own parameters, with its limits at b = 0 and a + b = 0."""
    total = np.float64(0)
    if abs(b) < _LIMIT:
        for i in range(V.size):
            log_p, log_q = a * log(floored(V[i])), a * log(floored(model[i]))
            total += exp(log_p) * (log_p - log_q - f32(1)) + exp(log_q)
        return total / (a * a)
    if abs(a + b) < _LIMIT:
        for i in range(V.size):
            log_ratio = a * log(floored(V[i]) / floored(model[i]))
            total += exp(log_ratio) - log_ratio - f32(1)
        return total / (a * a)
    for i in range(V.size):
        log_p, log_q = log(floored(V[i])), log(floored(model[i]))
        total += (a * exp((a + b) * log_p) + b * exp((a + b) * log_q)) / (a + b) - exp(a * log_p + b * log_q)
    return total / (a * b)
