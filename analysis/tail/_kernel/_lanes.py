"""Eight single-precision numbers that compiled code works on at once.

numba will not turn a loop that looks up pixels into vector instructions, and such loops are most
of the tracker's time. So this gives it LLVM's vector type, which LLVM fits to any processor.
Lanes take +, − and ×, with each other or with a float.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
Lanes = Any
_INT = ir.IntType(32)
_INTS, _SINGLES = ir.VectorType(_INT, LANES), ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _SINGLES))


def _spread(b: Any, value: Any) -> Any:
    one = b.insert_element(ir.VectorType(value.type, LANES)(None), value, _INT(0))
    return b.shuffle_vector(one, one, _INTS(None))


def _define(build: Callable[..., Any], *names: Any, result: Any = _LANES) -> Any:
    """A function for compiled code alone. `build` gets LLVM's builder, with floats as lanes."""

    def declared(*arguments: Any) -> Any:
        raise TypeError("Lanes exist only in compiled code.")

    def lower(context: Any, b: Any, signature: Any, arguments: Any) -> Any:
        values = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, b, value)
            elif isinstance(kind, types.Float):
                value = _spread(b, context.cast(b, value, kind, types.float32))
            values.append(value)
        return build(b, *values)

    for name in names:
        type_callable(name)(lambda _: lambda one, other: result if _LANES in (one, other) else None)
        for pair in (_LanesType, _LanesType), (_LanesType, types.Float), (types.Float, _LanesType):
            lower_builtin(name, *pair)(lower)
    if not names:
        type_callable(declared)(lambda _: lambda a=None, b=None, c=None, d=None: result)
        lower_builtin(declared, types.VarArg(types.Any))(lower)
    return declared


def _where_above(b: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    return b.select(b.fcmp_ordered(">", value, limit), then, otherwise)


def _address(b: Any, array: Any, index: Any) -> Any:
    return b.bitcast(b.gep(array.data, [index]), _SINGLES.as_pointer())


def _call(b: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return b.call(get_or_insert_function(b.module, kind, name), arguments)


def _sample(b: Any, image: Any, wide: Any, x: Any, y: Any) -> Any:
    def split(place: Any, size: Any) -> tuple[Any, Any]:
        """The pixel before each place, which is never the last, and how far past it that is."""
        edge = b.sitofp(_spread(b, b.sub(size, _INT(1))), _SINGLES)
        place = _where_above(b, place, _SINGLES(None), place, _SINGLES(None))
        place = _where_above(b, edge, place, place, edge)
        whole, last = b.fptosi(place, _INTS), _spread(b, b.sub(size, _INT(2)))
        whole = b.select(b.icmp_unsigned("<", whole, last), whole, last)
        return whole, b.fsub(place, b.sitofp(whole, _SINGLES))

    def between(low: Any, high: Any, part: Any) -> Any:
        return b.fadd(low, b.fmul(part, b.fsub(high, low)))

    def along_row(offsets: Any, unwanted_bits: Any) -> Any:
        """Four bytes hold a pixel and the next, of either depth."""
        start = _spread(b, b.ptrtoint(image.data, ir.IntType(64)))
        places = b.add(start, b.zext(offsets, start.type))
        pointers = b.inttoptr(places, ir.VectorType(_INT.as_pointer(), LANES))
        every = ir.VectorType(ir.IntType(1), LANES)([1] * LANES)
        name = "llvm.masked.gather.v8i32.v8p0"
        words = _call(b, name, _INTS, pointers, _INT(1), every, _INTS(None))
        words = b.lshr(words, _spread(b, unwanted_bits))
        left, right = b.and_(words, mask), b.and_(b.lshr(words, _spread(b, bits)), mask)
        return between(b.sitofp(left, _SINGLES), b.sitofp(right, _SINGLES), across)

    rows, stride = (b.trunc(b.extract_value(image.shape, n), _INT) for n in (0, 1))
    shift = b.zext(wide, _INT)
    bits = b.shl(_INT(8), shift)
    mask = _spread(b, b.sub(b.shl(_INT(1), bits), _INT(1)))
    (column, across), (row, down) = split(x, b.lshr(stride, shift)), split(y, rows)
    offsets = b.add(b.mul(row, _spread(b, stride)), b.shl(column, _spread(b, shift)))
    # Two narrow pixels leave two bytes spare. They are read after the upper pair and before the
    # lower, so that no read leaves the frame.
    spare = b.select(wide, _INT(0), _INT(2))
    upper = along_row(offsets, _INT(0))
    lower = along_row(b.add(offsets, _spread(b, b.sub(stride, spare))), b.mul(spare, _INT(8)))
    return between(upper, lower, down)


_define(lambda b, one, other: b.fadd(one, other), operator.add, operator.iadd)
_define(lambda b, one, other: b.fsub(one, other), operator.sub, operator.isub)
_define(lambda b, one, other: b.fmul(one, other), operator.mul, operator.imul)

lanes = _define(lambda b, value: value)  # (float): the same in each.
counting = _define(lambda b: _SINGLES([float(lane) for lane in range(LANES)]))  # 0, 1, 2…
where_above = _define(_where_above)  # (value, limit, then, otherwise)
lesser = _define(lambda b, one, other: _where_above(b, other, one, one, other))
greater = _define(lambda b, one, other: _where_above(b, one, other, one, other))
size = _define(lambda b, value: _call(b, "llvm.fabs.v8f32", _SINGLES, value))
root = _define(lambda b, value: _call(b, "llvm.sqrt.v8f32", _SINGLES, value))
# (array, index) and (array, index, lanes), in a contiguous float32 array, with no check of bounds.
load = _define(lambda b, array, index: b.load(_address(b, array, index), align=4, typ=_SINGLES))
store = _define(
    lambda b, array, index, value: b.store(value, _address(b, array, index), align=4) and None,
    result=types.void,
)
# (image, wide, x, y): bilinear, in a contiguous frame of at least 2 × 2 with its edges extended.
sample = _define(_sample)
