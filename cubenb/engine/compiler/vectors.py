"""The machine code of `lanes` and `sweeps`."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from cubenb.engine import lanes, sweeps
from cubenb.engine.lanes import LANES

_INDEX = ir.IntType(64)
_SMALL = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _vector(LANES))


def teach_numba() -> None:
    register_model(_LanesType)(_LanesModel)
    array, whole, vector, nothing = types.Array, types.Integer, _LanesType, types.none
    block = (array, whole, whole, whole)
    operations: list[tuple[Any, Any, tuple[Any, ...], Callable[..., Any]]] = [
        (lanes.load, vector(), (array, whole), _load),
        (lanes.store, nothing, (array, whole, vector), _store),
        (lanes.get, types.float64, (array, whole), lambda builder, data, at: builder.load(builder.gep(data, [at]))),
        (lanes.put, nothing, (array, whole, types.Float), _store),
        (lanes.prefetch, nothing, (array, whole), _prefetch),
        (lanes.splat, vector(), (types.Float,), _splat),
        (lanes.where_greater, vector(), (vector,) * 4, _where_greater),
        (lanes.larger, vector(), (vector,) * 2, _larger),
        (lanes.total, types.float64, (vector,), partial(_fold, ir.IRBuilder.fadd)),
        (lanes.largest, types.float64, (vector,), partial(_fold, _larger)),
        (operator.add, vector(), (vector,) * 2, ir.IRBuilder.fadd),
        (operator.sub, vector(), (vector,) * 2, ir.IRBuilder.fsub),
        (operator.mul, vector(), (vector,) * 2, ir.IRBuilder.fmul),
        (operator.truediv, vector(), (vector,) * 2, ir.IRBuilder.fdiv),
        (sweeps.combine, nothing, (*block, array, array), _combine),
        (sweeps.sum_squares, nothing, (*block, array), _sum_squares),
        (sweeps.subtract, nothing, (*block, array, array), _subtract),
        (sweeps.subtract_and_combine, nothing, (*block, array, array, array, array), _subtract_and_combine),
    ]
    for operation in operations:
        _compile_as(*operation)


def _compile_as(function: Any, result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """`emit` gets the code builder and the arguments, an array as the address of its data.

    A sweep also gets the length of its matrix's rows, after the matrix.
    """

    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, given: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            fits = len(given) == len(arguments) and all(map(isinstance, given, arguments)) and not keywords
            arrays = (kind for kind in given if isinstance(kind, types.Array))
            if fits and all(kind.layout == "C" and kind.dtype == types.float64 for kind in arrays):
                return result(*(types.int64 if isinstance(kind, types.Integer) else kind for kind in given))
            return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def field(place: int, name: str) -> Any:
            position = context.data_model_manager[signature.args[place]].get_field_position(name)
            return builder.extract_value(values[place], position)

        plain = [field(at, "data") if kind is types.Array else values[at] for at, kind in enumerate(arguments)]
        if function.__module__ == sweeps.__name__:
            plain.insert(1, builder.extract_value(field(0, "shape"), 1))
        emitted = emit(builder, *plain)
        return context.get_dummy_value() if result is types.none else emitted

    templates.infer_global(function, types.Function(Template))
    lower_builtin(function, *arguments)(lower)


def _vector(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


def _load(builder: Any, data: Any, offset: Any, count: int = LANES) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [offset]), _vector(count).as_pointer()), align=8)


def _store(builder: Any, data: Any, offset: Any, values: Any) -> None:
    builder.store(values, builder.bitcast(builder.gep(data, [offset]), values.type.as_pointer()), align=8)


def _prefetch(builder: Any, data: Any, offset: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _SMALL, _SMALL, _SMALL])
    address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
    for_reading, into_every_cache, as_data = _SMALL(0), _SMALL(3), _SMALL(1)
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, for_reading, into_every_cache, as_data])


def _pick(builder: Any, vector: Any, chosen: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_SMALL, len(chosen)), chosen))


def _splat(builder: Any, value: Any, count: int = LANES) -> Any:
    return _pick(builder, builder.insert_element(ir.Constant(_vector(count), None), value, _SMALL(0)), [0] * count)


def _where_greater(builder: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), chosen, otherwise)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return _where_greater(builder, left, right, left, right)


def _fold(combine: Callable[..., Any], builder: Any, vector: Any) -> Any:
    for half in (4, 2, 1):
        low, high = list(range(half)), list(range(half, 2 * half))
        vector = combine(builder, _pick(builder, vector, low), _pick(builder, vector, high))
    return builder.extract_element(vector, _SMALL(0))


def _combine(builder: Any, *arguments: Any) -> None:
    *block, shares, out = arguments
    _sweep(builder, *block, weights=shares, out=out, skip=shares)


def _sum_squares(builder: Any, *arguments: Any) -> None:
    *block, out = arguments
    _sweep(builder, *block, out=out)


def _subtract(builder: Any, *arguments: Any) -> None:
    *block, shares, image = arguments
    _sweep(builder, *block, shares=shares, image=image, skip=shares)


def _subtract_and_combine(builder: Any, *arguments: Any) -> None:
    *block, shares, image, weights, out = arguments
    _sweep(builder, *block, shares=shares, image=image, weights=weights, out=out)


def _sweep(builder: Any, matrix: Any, width: Any, first: Any, end: Any, span: Any, **vectors: Any) -> None:
    """Go down the rows for sixteen columns at a time, which hides an addition's delay, and then for the last eight."""

    def entry(name: str, row: Any) -> Any:
        return builder.load(builder.gep(vectors[name], [row]))

    def strip(at: Any, count: int) -> None:
        sums = cgutils.alloca_once(builder, _vector(count))
        builder.store(ir.Constant(_vector(count), None), sums)
        image = _load(builder, vectors["image"], at, count) if "image" in vectors else None
        with cgutils.for_range(builder, end, start=first) as rows:
            counts = cgutils.true_bit
            if "skip" in vectors:  # tested as a whole number, which leaves the floating-point units free
                unsigned = builder.shl(builder.bitcast(entry("skip", rows.index), _INDEX), _INDEX(1))
                counts = builder.icmp_unsigned("!=", unsigned, _INDEX(0))
            with builder.if_then(counts, likely=True):
                place = builder.add(builder.mul(rows.index, width), at)
                part = _load(builder, matrix, place, count)
                if image is not None:
                    part = builder.fsub(part, builder.fmul(_splat(builder, entry("shares", rows.index), count), image))
                    _store(builder, matrix, place, part)
                if "out" in vectors:
                    weight = _splat(builder, entry("weights", rows.index), count) if "weights" in vectors else part
                    builder.store(builder.fadd(builder.load(sums), builder.fmul(weight, part)), sums)
        if "out" in vectors:
            _store(builder, vectors["out"], at, builder.load(sums))

    pair = _INDEX(2 * LANES)
    with cgutils.for_range(builder, builder.udiv(span, pair)) as strips:
        strip(builder.mul(strips.index, pair), 2 * LANES)
    with builder.if_then(builder.icmp_unsigned("!=", builder.urem(span, pair), _INDEX(0))):
        strip(builder.sub(span, _INDEX(LANES)), LANES)
