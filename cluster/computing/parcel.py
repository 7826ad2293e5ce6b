"""The form in which blocks, their shared data and their results travel."""

import pickle
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np


class Parcel:
    """A value that Dask moves as plain buffers, and that is unpacked once where it is used.

    Dask would turn tuples into lists and leave arrays unaligned, and numpy rounds differently on those.
    """

    def __init__(self, header: bytes, buffers: Iterable[Any]) -> None:
        self._header, self._buffers = header, list(buffers)

    @classmethod
    def of(cls, value: Any) -> "Parcel":
        buffers: list[pickle.PickleBuffer] = []
        header = cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        return cls(header, (np.frombuffer(buffer.raw(), np.uint8) for buffer in buffers))

    @cached_property
    def value(self) -> Any:
        self._buffers = [buffer.copy() for buffer in self._buffers]
        return pickle.loads(self._header, buffers=self._buffers)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._header, self._buffers)

    def __sizeof__(self) -> int:
        return len(self._header) + sum(buffer.nbytes for buffer in self._buffers)
