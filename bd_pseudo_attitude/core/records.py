"""Keeps millions of small records in the space of their numbers."""

from __future__ import annotations

from array import array
from typing import Any, Generic, TypeVar

import numpy as np

from .samples import Array

Record = TypeVar("Record", bound=tuple[float, ...])


class Records(Generic[Record]):
    """A list of named tuples of numbers, all of one kind. Every field comes back as a float."""

    def __init__(self, kind: type[Record]) -> None:
        named_tuple: Any = kind
        self._make, self._names = named_tuple._make, named_tuple._fields
        self._width = len(self._names)
        self._numbers = array("d")

    def append(self, record: Record) -> None:
        """Add a record."""
        self._numbers.extend(record)

    def pop(self) -> Record:
        """Remove the last record and return it."""
        record = self[len(self) - 1]
        del self._numbers[-self._width :]
        return record

    def columns(self) -> Array:
        """Return a view as a structured array, with one field for each of the kind's."""
        return np.frombuffer(self._numbers, [(name, float) for name in self._names])

    def __len__(self) -> int:
        return len(self._numbers) // self._width

    def __getitem__(self, index: int) -> Record:
        record: Record = self._make(self._numbers[self._width * index : self._width * (index + 1)])
        return record
