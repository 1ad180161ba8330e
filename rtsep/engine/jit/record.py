"""Numbers that kernels change, each with a name. They are kept as NumPy records, which a `State` can hold."""

from collections.abc import Sequence
from typing import Annotated, Any, Self, cast, get_args

import numpy as np

Float32 = Annotated[Any, np.float32]

_TYPES = {bool: np.bool_, int: np.int64, float: np.float64}


class Record:
    """A subclass only declares the fields. They start at 0, unless they are given a value."""

    @classmethod
    def one(cls, **values: Any) -> Self:
        """Python reads a field as an array with no axes, so convert it to keep its present value."""
        return cast(Self, cls._array((), values))

    @classmethod
    def rows(cls, count: int, **values: Any) -> Sequence[Self]:
        return cast(Sequence[Self], cls._array((count,), values))

    @classmethod
    def _array(cls, shape: tuple[int, ...], values: dict[str, Any]) -> np.recarray:
        fields = [(name, _TYPES.get(kind) or get_args(kind)[1]) for name, kind in cls.__annotations__.items()]
        array = np.zeros(shape, np.dtype(fields, align=True))
        for name, value in values.items():
            array[name] = value
        return array.view(np.recarray)
