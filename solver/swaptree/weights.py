"""A graph's weights, checked, and as exact multiples of one unit.

Every float is a fraction whose denominator is a power of two, so floats have a common unit as
integers, fractions and decimals do.
"""

from __future__ import annotations

import math
import operator
from array import array
from collections.abc import Callable, Iterable
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple

import numpy as np

from swaptree.errors import WeightError
from swaptree.kernel import Floats, Ints
from swaptree.wholes import UNBOUNDED, Wholes, width_for

_MANTISSA_BITS = 53
_FIT_IN_A_FLOAT = {float, int, bool, np.float64, np.float32, np.int64, np.int32}  # below 2⁵³


class Weights(NamedTuple):
    """Edge e weighs exactly whole[e] · unit. Only the heuristics use `nearest`."""

    nearest: Floats
    whole: Wholes
    unit: Fraction

    def of_edges(self, edges: Ints) -> Weights:
        return Weights(self.nearest[edges], self.whole[edges], self.unit)

    def rounded(self, lengths: Iterable[int]) -> Floats:
        """The nearest float to each of these numbers of units."""
        numerator, denominator = self.unit.as_integer_ratio()
        return np.array([length * numerator / denominator for length in lengths], np.float64)

    def approximately(self, lengths: Wholes) -> Floats:
        """Quicker than `rounded`, and wrong in the last bits at most."""
        if lengths.bits == UNBOUNDED:
            return self.rounded(lengths.tolist())
        return lengths.approximately() * float(self.unit)


def read_weights(
    given: list[Any], node_count: int, positive: bool, edge_name: Callable[[int], Any]
) -> Weights:
    """`positive` refuses zero too."""

    def refuse(edge: Any, reason: str) -> WeightError:
        return WeightError(f"edge {edge_name(edge)!r} has weight {given[edge]!r}; {reason}")

    nearest = _as_floats(given)
    usable = np.isfinite(nearest) & (nearest >= 0)
    for edge in np.flatnonzero(np.signbit(nearest) & usable):  # too small for a float to show
        usable[edge] = given[edge] == 0
    if not usable.all():
        raise refuse(usable.argmin(), "a weight must be a finite number, and not negative")
    largest, least = float(nearest.max(initial=0)), float(nearest.min(initial=math.inf))
    largest_sum = largest * 4 * node_count**3
    if math.isinf(largest_sum):
        raise refuse(nearest.argmax(), "sums of weights that large overflow")
    if positive and least == 0:
        raise refuse(nearest.argmin(), "stretch divides by weights, so they must be above zero")
    if positive and math.isinf(largest_sum / least):
        raise refuse(nearest.argmin(), "dividing the other weights by it overflows")

    # No kernel forms more than a few times the total weight, times n² or times m.
    headroom = 32 * max(node_count**2, len(given))
    kinds = set(map(type, given))
    if kinds <= {float} or (kinds <= _FIT_IN_A_FLOAT and largest < 2**_MANTISSA_BITS):
        exponent = _unit_exponent(nearest)
        unit = Fraction(2) ** exponent
        bits = width_for(math.ceil(Fraction(float(nearest.sum())) / unit) * headroom)
        if bits != UNBOUNDED:
            return Weights(nearest, Wholes.of_floats(np.ldexp(nearest, -exponent), bits), unit)
    ratios = list(map(_as_ratio, given))
    scale = math.lcm(*{denominator for _, denominator in ratios})
    whole = [numerator * (scale // denominator) for numerator, denominator in ratios]
    return Weights(nearest, Wholes.of(whole, width_for(sum(whole) * headroom)), Fraction(1, scale))


def _as_floats(values: list[Any]) -> Floats:
    """NaN stands for whatever is no number. NumPy itself would accept the string "3"."""
    try:
        return np.array(array("d", values))
    except (TypeError, ValueError, OverflowError):
        if len(values) == 1:
            return np.array([math.nan])
        return np.concatenate([_as_floats([value]) for value in values])


def _unit_exponent(numbers: Floats) -> int:
    """Of the greatest power of two that divides them all."""
    fraction, exponent = np.frexp(numbers[numbers > 0])
    mantissa = np.ldexp(fraction, _MANTISSA_BITS).astype(np.int64)
    trailing_zeros = np.frexp(mantissa & -mantissa)[1] - 1
    return int((exponent + trailing_zeros).min()) - _MANTISSA_BITS if len(mantissa) else 0


def _as_ratio(number: Any) -> tuple[int, int]:
    if isinstance(number, Rational):
        return operator.index(number.numerator), operator.index(number.denominator)
    if isinstance(number, np.ndarray):
        return _as_ratio(number.item())
    return (number if hasattr(number, "as_integer_ratio") else float(number)).as_integer_ratio()
