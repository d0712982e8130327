"""A compiled function with its first argument filled in, which other compiled code calls by its address.

numba builds all that a function calls into it, so each caller of the lane kernel would compile the kernel again.
A caller of a binding needs neither its code nor its first argument's type. So the two can compile at the same time.
"""

import weakref
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from orbatch.simulate.department import Ints

Binding = Ints  # the function's address, then its first argument. It means nothing in another process

_WORDS = 1024


def empty_binding(first: object) -> Binding:
    """Room for `bind` to write in. It keeps `first` alive, since it will point into its arrays."""
    binding = np.zeros(_WORDS, np.int64)
    weakref.finalize(binding, id, first).atexit = False
    return binding


@intrinsic
def bind(typing: Any, binding: Any, function: Any, first: Any, like: Any) -> Any:
    """`function` returns a float and counts no references. Its other arguments have the types of the tuple `like`."""
    inner = function.dispatcher.overloads[function.get_call_type(typing, (first, *like), {}).args]

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        stored = context.get_value_type(first)
        assert context.get_abi_sizeof(stored) < 8 * _WORDS
        entry = ir.Function(builder.module, _entry_type(context, like), f"bound_{inner.fndesc.mangled_name}")
        entry.linkage = "internal"
        inside, (words, others) = ir.IRBuilder(entry.append_basic_block()), entry.args
        values = (
            _loaded(inside, _first_in(inside, words, stored), stored),
            *cgutils.unpack_tuple(inside, others),
        )
        context.add_linking_libs([inner.library])
        inside.ret(context.call_internal_no_propagate(inside, inner.fndesc, inner.signature, values)[1])

        words = context.make_array(binding)(context, builder, args[0]).data
        builder.store(builder.ptrtoint(entry, cgutils.intp_t), words)
        builder.store(args[2], _first_in(builder, words, stored))

    return types.none(binding, function, first, like), emit


@intrinsic
def call(typing: Any, binding: Any, others: Any) -> Any:
    """Nothing checks that the tuple `others` has the types that were bound."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        words = context.make_array(binding)(context, builder, args[0]).data
        entry = builder.inttoptr(builder.load(words), _entry_type(context, others).as_pointer())
        return builder.call(entry, [words, args[1]])

    return types.float64(binding, others), emit


def _entry_type(context: Any, others: Any) -> Any:
    return ir.FunctionType(ir.DoubleType(), [cgutils.intp_t.as_pointer(), context.get_value_type(others)])


def _first_in(builder: Any, words: Any, stored: Any) -> Any:
    return builder.bitcast(builder.gep(words, [cgutils.intp_t(1)]), stored.as_pointer())


def _loaded(builder: Any, address: Any, kind: Any) -> Any:
    """Word by word, and marked as unchanging, so that LLVM reads each where it is used and keeps no copy."""
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(ir.Undefined)
    for at, part in enumerate(kind.elements):
        value = builder.insert_value(
            value, _loaded(builder, cgutils.gep_inbounds(builder, address, 0, at), part), at
        )
    return value
