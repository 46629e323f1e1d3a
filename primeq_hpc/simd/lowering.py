"""Teaches numba the type `Lanes` and the functions of `lanes`, as portable LLVM vector code."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from primeq_hpc.simd.lanes import (
    LANES,
    PLACE,
    any_lane,
    exp2,
    lane,
    load,
    log2,
    maximum,
    minimum,
    prefetch,
    spread,
    sqrt,
    store,
    where,
    window,
)

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_INT32 = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


class _LanesType(_VectorType):
    pass


class _MaskType(_VectorType):
    pass


_lanes, _mask = _LanesType("Lanes"), _MaskType("Mask")


@register_model(_LanesType)
@register_model(_MaskType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        vector = _VECTOR if kind == _lanes else ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, vector)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, LANES), picks))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    single = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, _INT32(0))
    return _shuffle(builder, single, single, [0] * LANES)


def _define(function: Any, result: Any, emit: Callable[..., Any], *signatures: Any) -> None:
    """Compile `function` as `emit(builder, *vectors)` for these kinds of argument."""

    def typer(a: Any, b: Any = None, c: Any = None) -> Any:
        given = [kind for kind in (a, b, c) if kind is not None]
        matches = any(
            len(given) == len(kinds) and all(map(isinstance, given, kinds)) for kinds in signatures
        )
        return result if matches else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    type_callable(function)(lambda _: typer)
    for kinds in signatures:
        lower_builtin(function, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        kind, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [a])

    return emit


def _constant(value: Any) -> Any:
    return ir.Constant(_VECTOR, [float(value)] * LANES)


def _bits(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * LANES)


def _emit_any(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _emit_exp2(builder: Any, x: Any) -> Any:
    add, multiply = _arithmetic("fadd"), _arithmetic("fmul")
    # Adding 1.5 * 2**52 rounds x to a whole number, which lands in the low bits.
    rounder = _constant(1.5 * 2.0**52)
    rounded = builder.fadd(x, rounder)
    power = builder.fsub(x, builder.fsub(rounded, rounder))
    fit = np.polynomial.Chebyshev.interpolate(np.exp2, 9, domain=[-0.5, 0.5])
    terms = [_constant(c) for c in fit.convert(kind=np.polynomial.Polynomial).coef.tolist()]
    square, even, odd = multiply(builder, power, power), terms[8], terms[9]
    for degree in (6, 4, 2, 0):  # Horner's rule in two chains, which run side by side
        even = add(builder, terms[degree], multiply(builder, even, square))
        odd = add(builder, terms[degree + 1], multiply(builder, odd, square))
    mantissa = add(builder, even, multiply(builder, odd, power))
    exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), _bits(52))
    return builder.bitcast(builder.add(builder.bitcast(mantissa, _INTEGERS), exponent), _VECTOR)


def _emit_log2(builder: Any, x: Any) -> Any:
    def bits_of(value: float) -> int:
        return int(np.float64(value).view(np.int64))

    add, multiply = _arithmetic("fadd"), _arithmetic("fmul")
    # x = m 2**e with m between √½ and √2. The field of e is read as the low bits of 2**52.
    least = bits_of(np.sqrt(0.5))
    shifted = builder.add(builder.bitcast(x, _INTEGERS), _bits(bits_of(1.0) - least))
    field = builder.or_(builder.lshr(shifted, _bits(52)), _bits(bits_of(2.0**52)))
    exponent = builder.fsub(builder.bitcast(field, _VECTOR), _constant(2.0**52 + 1023))
    m = builder.bitcast(builder.add(builder.and_(shifted, _bits(2**52 - 1)), _bits(least)), _VECTOR)
    # ln m = 2 artanh s, with s = (m - 1) / (m + 1).
    s = builder.fdiv(builder.fsub(m, _constant(1)), builder.fadd(m, _constant(1)))
    square, series = multiply(builder, s, s), _constant(2 / np.log(2) / 15)
    for odd in range(13, 0, -2):
        series = add(builder, _constant(2 / np.log(2) / odd), multiply(builder, series, square))
    return add(builder, exponent, multiply(builder, series, s))


_ONE = (_LanesType,)
_PAIRS = ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType))
for _plain, _in_place, _instruction in (
    (operator.add, operator.iadd, "fadd"),
    (operator.sub, operator.isub, "fsub"),
    (operator.mul, operator.imul, "fmul"),
    (operator.truediv, operator.itruediv, "fdiv"),
):
    _define(_plain, _lanes, _arithmetic(_instruction), *_PAIRS)
    _define(_in_place, _lanes, _arithmetic(_instruction), *_PAIRS)
for _plain, _symbol in ((operator.lt, "<"), (operator.gt, ">"), (operator.ge, ">=")):
    _define(_plain, _mask, _comparison(_symbol), *_PAIRS)
_define(operator.neg, _lanes, lambda builder, a: builder.fneg(a), _ONE)
_define(operator.and_, _mask, lambda builder, a, b: builder.and_(a, b), (_MaskType, _MaskType))
_define(abs, _lanes, _intrinsic("fabs"), _ONE)
_define(sqrt, _lanes, _intrinsic("sqrt"), _ONE)
_define(log2, _lanes, _emit_log2, _ONE)
_define(exp2, _lanes, _emit_exp2, _ONE)
_define(maximum, _lanes, _extreme(">"), *_PAIRS)
_define(minimum, _lanes, _extreme("<"), *_PAIRS)
_define(spread, _lanes, lambda _, a: a, (types.Number,))
_define(any_lane, types.boolean, _emit_any, (_MaskType,))
_define(
    where,
    _lanes,
    lambda builder, *operands: builder.select(*operands),
    *((_MaskType, *pair) for pair in _PAIRS),
)


def _pointer(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    pairs = zip(values[1:], kinds[1:], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    strides = cgutils.unpack_tuple(builder, array.strides)[:-1]
    if kinds[0].layout == "C" or kinds[0].ndim == 4:  # see `aligned_zeros`
        strides[-1 if kinds[0].layout == "C" else 1] = index[0].type(8 * LANES)
    offset = functools.reduce(builder.add, map(builder.mul, index, strides))
    place = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    return builder.bitcast(place, _VECTOR.as_pointer())


def _holds_lanes(array: Any, *index: Any) -> bool:
    depth = sum(position is not None for position in index)
    return bool(array.dtype == types.float64 and array.ndim == depth + 1)


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_pointer(context, builder, signature.args, values), align=8)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[0], _pointer(context, builder, signature.args[1:], values[1:]), align=8)
    return context.get_dummy_value()


def _lower_prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    place = builder.bitcast(_pointer(context, builder, signature.args, values), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [place.type, _INT32, _INT32, _INT32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [place, _INT32(0), _INT32(2), _INT32(1)])  # to read, into L2, data
    return context.get_dummy_value()


def _lower_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value, index = values
    place = builder.extract_element(ir.Constant(ir.VectorType(_INT32, LANES), PLACE), index)
    return builder.extract_element(value, place)


def _lower_window(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Once inlined, `start` is a constant, and LLVM folds these choices into one shuffle.
    first, second, start = values
    result = second
    for option in range(LANES):
        sources = [divmod(PLACE.index(place) + option, LANES) for place in range(LANES)]
        picks = [LANES * vector + PLACE[source] for vector, source in sources]
        shuffled = _shuffle(builder, first, second, picks)
        result = builder.select(
            builder.icmp_signed("==", start, start.type(option)), shuffled, result
        )
    return result


def _register(function: Any, typer: Any, lower: Any, *kinds: Any) -> None:
    type_callable(function)(lambda _: typer)
    lower_builtin(function, *kinds)(lower)


_INDEX = types.VarArg(types.Integer)
_register(
    load,
    lambda a, i, j=None, k=None, m=None: _lanes if _holds_lanes(a, i, j, k, m) else None,
    _lower_load,
    types.Array,
    _INDEX,
)
_register(
    store,
    lambda _, a, i, j=None, k=None: types.none if _holds_lanes(a, i, j, k) else None,
    _lower_store,
    _LanesType,
    types.Array,
    _INDEX,
)
_register(prefetch, lambda a, i, j, k=None: types.none, _lower_prefetch, types.Array, _INDEX)
_register(lane, lambda value, index: types.float64, _lower_lane, _LanesType, types.Integer)
_register(
    window,
    lambda first, second, start: _lanes,
    _lower_window,
    _LanesType,
    _LanesType,
    types.Integer,
)
