"""Handing a large state to a kernel as one pointer.

Numba passes a tuple of arrays by value, as seven or more arguments for each array. With the hundreds in a stream, that
is slow to call and far slower to compile. A `State` is instead laid out once as a table of 64-bit words, in the order
of its fields: a number is one word, an array is its address and then its shape, and a tuple is its own fields. Kernels
read it with the same attribute syntax. Only the contents of arrays and records can change.
"""

import dataclasses
import functools
import hashlib
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array

from rtsep.arrays import Ints

_WORD = ir.IntType(64)


class State:
    """A base for frozen dataclasses of numbers, C-contiguous arrays, records, and tuples of the same."""

    @functools.cached_property
    def words(self) -> Ints:
        return np.array([word for leaf in leaves(self) for word in _words(leaf)], np.int64)

    @functools.cached_property
    def _address(self) -> int:
        return self.words.ctypes.data

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return _type_of(self)

    def lay_out(self) -> None:
        """Do now the milliseconds of work that the first call of a kernel would otherwise do."""
        _ = self._address, self._numba_type_

    def __getstate__(self) -> dict[str, Any]:
        return _members(self)  # a copy has arrays of its own, so it needs a table of its own


def leaves(value: Any) -> Iterator[Any]:
    """The numbers and arrays, in the table's order."""
    if isinstance(value, State | tuple):
        for member in _members(value).values():
            yield from leaves(member)
    else:
        yield value


def _members(value: Any) -> dict[Any, Any]:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value._asdict() if hasattr(value, "_fields") else dict(enumerate(value))


def _words(leaf: Any) -> tuple[int, ...]:
    if not isinstance(leaf, np.ndarray):
        return (int(np.float64(leaf).view(np.int64)) if isinstance(leaf, float) else int(leaf),)
    if not leaf.flags.c_contiguous:
        raise TypeError("a state's arrays must be C-contiguous")
    return leaf.ctypes.data, *leaf.shape


class _Table(types.Type):
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        starts = np.cumsum([0, *map(_size, members.values())]).tolist()
        self.members, self.starts, self.size = members, dict(zip(members, starts, strict=False)), starts[-1]
        super().__init__(f"{name}_{hashlib.sha256(repr(members).encode()).hexdigest()[:12]}")


def _type_of(value: Any) -> Any:
    if isinstance(value, np.recarray) and value.ndim == 0:
        return numba.from_dtype(value.dtype)
    if isinstance(value, np.ndarray):
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
    if not isinstance(value, State | tuple):
        return {bool: types.boolean, int: types.int64, float: types.float64}[type(np.asarray(value).item())]
    members = {name: _type_of(member) for name, member in _members(value).items()}
    if type(value) is tuple:
        (alike,) = set(members.values())
        return types.UniTuple(alike, len(value))
    return _Table(type(value).__name__, members)


def _size(kind: Any) -> int:
    if isinstance(kind, types.UniTuple):
        return len(kind) * _size(kind.dtype)
    return kind.size if isinstance(kind, _Table) else 1 + getattr(kind, "ndim", 0)


@register_model(_Table)
class _TableModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _TableAttributes(AttributeTemplate):
    key = _Table

    def generic_resolve(self, table: _Table, name: str) -> Any:
        return table.members.get(name)


@unbox(_Table)
def _unbox_table(_: Any, state: Any, unboxer: Any) -> Any:
    builder, python = unboxer.builder, unboxer.pyapi
    address, pointer = python.object_getattr_string(state, "_address"), cgutils.alloca_once(builder, _WORD.as_pointer())
    failed = cgutils.is_null(builder, address)
    with builder.if_then(builder.not_(failed)):
        builder.store(builder.bitcast(python.long_as_voidptr(address), _WORD.as_pointer()), pointer)
        python.decref(address)
    return NativeValue(builder.load(pointer), is_error=failed)


@lower_getattr_generic(_Table)
def _get_member(context: Any, builder: Any, table: _Table, words: Any, name: str) -> Any:
    return _read(context, builder, table.members[name], builder.gep(words, [_WORD(table.starts[name])]))


def _read(context: Any, builder: Any, kind: Any, words: Any) -> Any:
    def word(index: int, of: Any = _WORD) -> Any:
        value = builder.load(builder.bitcast(builder.gep(words, [_WORD(index)]), of.as_pointer()), typ=of)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that it leaves any loop
        return value

    if isinstance(kind, _Table):
        return words
    if isinstance(kind, types.UniTuple):
        starts = range(0, _size(kind), _size(kind.dtype))
        return context.make_tuple(
            builder, kind, [_read(context, builder, kind.dtype, builder.gep(words, [_WORD(start)])) for start in starts]
        )
    if not isinstance(kind, types.Array):
        return builder.trunc(word(0), ir.IntType(1)) if kind == types.boolean else word(0, context.get_value_type(kind))
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    shape, strides = [word(1 + axis) for axis in range(kind.ndim)], [_WORD(context.get_abi_sizeof(item))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(
        array, data=word(0, item.as_pointer()), shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
