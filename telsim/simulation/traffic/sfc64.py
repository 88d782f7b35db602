"""The very numbers that a NumPy generator on SFC64 would give, only sooner.

NumPy calls a function for each number, and keeps the generator's four words in memory. These
loops keep them in registers. The generator is left as NumPy would have left it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.np.random._constants import fe_double, ke_double, we_double, ziggurat_exp_r

from telsim.network.arrays import Floats
from telsim_models.jit import compiled

Words = tuple[Any, Any, Any, Any]
_u = np.uint64


def uniforms(rng: np.random.Generator, count: int) -> Floats:
    """As `rng.random(count)`."""
    return _drawn(_fill_uniform, rng, count)


def exponentials(rng: np.random.Generator, count: int) -> Floats:
    """As `rng.standard_exponential(count)`."""
    return _drawn(_fill_exponential, rng, count)


def _drawn(fill: Callable[[Any, Floats], None], rng: np.random.Generator, count: int) -> Floats:
    assert isinstance(rng.bit_generator, np.random.SFC64)
    state, numbers = rng.bit_generator.state, np.empty(count)
    fill(state["state"]["state"], numbers)
    rng.bit_generator.state = state
    return numbers


@compiled
def _next(words: Words) -> tuple[Any, Words]:
    """One step of the generator: 64 random bits, and its new words."""
    a, b, c, counter = words
    bits = a + b + counter
    rotated = (c << _u(24)) | (c >> _u(40))
    return bits, (b ^ (b >> _u(11)), c + (c << _u(3)), rotated + bits, counter + _u(1))


@compiled
def _fraction(bits: Any) -> Any:
    return np.int64(bits >> _u(11)) * 2.0**-53


@compiled
def _fill_uniform(state: Any, numbers: Floats) -> None:
    words = state[0], state[1], state[2], state[3]
    for each in range(len(numbers)):
        bits, words = _next(words)
        numbers[each] = _fraction(bits)
    state[0], state[1], state[2], state[3] = words


@compiled
def _fill_exponential(state: Any, numbers: Floats) -> None:
    """The ziggurat method: pick a point in one of 256 equal layers that cover the density."""
    words = state[0], state[1], state[2], state[3]
    for each in range(len(numbers)):
        while True:
            bits, words = _next(words)
            layer, across = (bits >> _u(3)) & _u(255), bits >> _u(11)
            x = np.int64(across) * we_double[layer]
            if across < ke_double[layer]:  # This part of the layer is wholly under the curve.
                break
            bits, words = _next(words)
            if layer == 0:  # The tail, which is again exponential.
                x = ziggurat_exp_r - math.log1p(-_fraction(bits))
                break
            bottom, top = fe_double[layer], fe_double[layer - _u(1)]
            if (top - bottom) * _fraction(bits) + bottom < math.exp(-x):
                break
        numbers[each] = x
    state[0], state[1], state[2], state[3] = words
