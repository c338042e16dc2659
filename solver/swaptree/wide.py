"""Teaches Numba integers of 128 bits and more, which LLVM has already.

They add, subtract, shift and compare like Python's, also with ordinary integers. A product with an
ordinary integer keeps the width. A product of two wide integers has twice the width, so that ratios
can be compared by cross-multiplying; neither of the two may be negative.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from swaptree.wholes import Wholes


class Wide(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"wide{bits}")

    def unify(self, context: Any, other: Any) -> Wide | None:
        return self if isinstance(other, types.Integer) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        from numba.core.typeconv import Conversion

        return Conversion.safe if isinstance(other, types.Integer) else None


@register_model(Wide)
class _WideModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Wide) -> None:
        super().__init__(manager, kind, ir.IntType(kind.bits))


class _WideArray(np.ndarray):
    __numba_array_subtype_dispatch__ = True


@typeof_impl.register(_WideArray)
def _type_of_array(array: _WideArray, context: Any) -> Any:
    return types.Array(Wide(8 * array.itemsize), 1, "C", aligned=False)


@cache
def _opaque(bits: int) -> np.dtype[Any]:
    return np.dtype([("wide", f"V{bits // 8}")])


def as_wide_array(numbers: Wholes) -> _WideArray:
    """What a compiled kernel is given. It shares the numbers' memory."""
    return numbers.words().reshape(-1).view(_opaque(numbers.bits)).view(_WideArray)


@lower_cast(types.Integer, Wide)
@lower_cast(types.IntegerLiteral, Wide)
def _widen(context: Any, builder: Any, source: Any, target: Wide, value: Any) -> Any:
    return builder.sext(value, ir.IntType(target.bits))


def _define(
    function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any], result: Any = None
) -> None:
    @type_callable(function)
    def type_it(context: Any) -> Callable[..., Any]:
        def typer(left: Any, right: Any) -> Any:
            wide = left if isinstance(left, Wide) else right
            if not isinstance(wide, Wide):
                return None
            if not all(each == wide or isinstance(each, types.Integer) for each in (left, right)):
                return None
            if function is operator.mul and left == right:
                return Wide(2 * wide.bits)
            return result or wide

        return typer

    @lower_builtin(function, Wide, Wide)
    @lower_builtin(function, Wide, types.Integer)
    @lower_builtin(function, types.Integer, Wide)
    def lower_it(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        kinds = (*signature.args, signature.return_type)
        widest = ir.IntType(max(kind.bits for kind in kinds if isinstance(kind, Wide)))
        widened = [
            (builder.zext if isinstance(kind, Wide) else builder.sext)(operand, widest)
            for kind, operand in zip(kinds, operands)
        ]
        return emit(builder, *widened)


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.icmp_signed(symbol, left, right)


def _choice(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.select(builder.icmp_signed(symbol, a, b), a, b)


_define(operator.add, ir.IRBuilder.add)
_define(operator.iadd, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
_define(operator.isub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.mul)
_define(operator.rshift, ir.IRBuilder.ashr)
_define(min, _choice("<"))
_define(max, _choice(">"))
_define(operator.lt, _comparison("<"), types.boolean)
_define(operator.le, _comparison("<="), types.boolean)
_define(operator.eq, _comparison("=="), types.boolean)
_define(operator.ne, _comparison("!="), types.boolean)
_define(operator.ge, _comparison(">="), types.boolean)
_define(operator.gt, _comparison(">"), types.boolean)
