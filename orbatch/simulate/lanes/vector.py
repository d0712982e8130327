"""A vector of 32-bit integers for numba, so that code for `LANES` days reads like code for one.

numba vectorises only simple loops, and keeps their intermediate values in memory. These few operations
go straight to LLVM's vector instructions, which it lowers for whatever processor it finds.

    a + b, a - b, a * b, a & b, a | b, a << k, a >> k    lane by lane; a plain integer fills every lane
    a < b, a > b, a == b, a != b                         a mask: -1 where true, 0 where false
    table[i], table[i] = a                               row i of a table
    table[a], table[a] = b                               in each lane, the row that `a` names there

In a hot loop, avoid `table[i] = where(mask, a, table[i])` and `table[i] |= mask`. LLVM makes masked stores of
them, which are very slow on some AMD processors.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.cgutils import unpack_tuple
from numba.core.types.containers import NamedUniTuple
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

Vector = Any  # these exist only inside compiled code
Table = Any

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)


class _VectorType(types.Type):
    pass


class _TableType(types.Type):
    pass


_vector, _table = _VectorType("Vector"), _TableType("Table")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_TableType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _INT.as_pointer()))


def _filled(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    scalar = builder.trunc(value, _INT) if value.type.width > 32 else value
    single = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INT(0))
    return builder.shuffle_vector(single, single, _VECTOR(None))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: emit(builder, *(_filled(builder, arg) for arg in args))


def _define_operator(symbol: Any, emit: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda context: lambda a, b: _vector if _vector in (a, b) else None)
    for operands in (_vector, _vector), (_vector, types.Integer), (types.Integer, _vector):
        lower_builtin(symbol, *operands)(_lanewise(emit))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.sext(builder.icmp_signed(sign, a, b), _VECTOR)


def _extreme(sign: str) -> Callable[..., Any]:
    return _lanewise(lambda builder, a, b: builder.select(builder.icmp_signed(sign, a, b), a, b))


for _symbols, _emit in {
    (operator.add, operator.iadd): ir.IRBuilder.add,
    (operator.sub, operator.isub): ir.IRBuilder.sub,
    (operator.mul,): ir.IRBuilder.mul,
    (operator.and_, operator.iand): ir.IRBuilder.and_,
    (operator.or_, operator.ior): ir.IRBuilder.or_,
    (operator.lshift,): ir.IRBuilder.shl,
    (operator.rshift,): ir.IRBuilder.ashr,
    (operator.lt,): _comparison("<"),
    (operator.gt,): _comparison(">"),
    (operator.eq,): _comparison("=="),
    (operator.ne,): _comparison("!="),
}.items():
    for _symbol in _symbols:
        _define_operator(_symbol, _emit)


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    return _vector(value), _lanewise(lambda builder, vector: vector)


@intrinsic
def least(typing: Any, a: Any, b: Any) -> Any:
    return _vector(a, b), _extreme("<")


@intrinsic
def greatest(typing: Any, a: Any, b: Any) -> Any:
    return _vector(a, b), _extreme(">")


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, mask: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.icmp_signed("<", mask, _VECTOR(None)), a, b)

    return _vector(mask, a, b), _lanewise(emit)


@intrinsic
def anywhere(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, mask: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("<", mask, _VECTOR(None)), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), _lanewise(emit)


@intrinsic
def table(typing: Any, array: Any) -> Any:
    """View a contiguous int32 array, whose last axis has `LANES` entries, as a table. It checks no bounds."""
    if array.dtype != types.int32 or array.layout != "C":
        return None
    return _table(
        array
    ), lambda context, builder, _, args: context.make_array(array)(context, builder, *args).data


@intrinsic
def opened(typing: Any, arrays: Any) -> Any:
    """A named tuple of arrays as one of tables. A table is one word to pass on, and an array is nine."""
    tables = NamedUniTuple(_table, len(arrays), arrays.instance_class)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        each = (
            context.make_array(arrays.dtype)(context, builder, one) for one in unpack_tuple(builder, *args)
        )
        return context.make_tuple(builder, tables, [array.data for array in each])

    return tables(arrays), emit


type_callable(operator.getitem)(lambda context: lambda rows, index: _vector if rows == _table else None)
type_callable(operator.setitem)(
    lambda context: lambda rows, index, value: types.none if rows == _table else None
)


def _row(builder: Any, rows: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(rows, _VECTOR.as_pointer()), [index])


def _cells(builder: Any, rows: Any, index: Any) -> list[Any]:
    offsets = builder.add(builder.mul(index, _VECTOR([LANES] * LANES)), _VECTOR(list(range(LANES))))
    lanes = (builder.extract_element(offsets, _INT(lane)) for lane in range(LANES))
    return [builder.gep(rows, [builder.zext(offset, ir.IntType(64))]) for offset in lanes]


@lower_builtin(operator.getitem, _table, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_row(builder, *args), align=4)


@lower_builtin(operator.setitem, _table, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> None:
    builder.store(_filled(builder, args[2]), _row(builder, *args[:2]), align=4)


@lower_builtin(operator.getitem, _table, _vector)
def _gather(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, cell in enumerate(_cells(builder, *args)):
        vector = builder.insert_element(vector, builder.load(cell), _INT(lane))
    return vector


@lower_builtin(operator.setitem, _table, _vector, _vector)
def _scatter(context: Any, builder: Any, signature: Any, args: Any) -> None:
    for lane, cell in enumerate(_cells(builder, *args[:2])):
        builder.store(builder.extract_element(args[2], _INT(lane)), cell)
