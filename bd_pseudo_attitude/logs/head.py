"""The beginning of a file, by which the readers recognise their formats."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

from ..core.errors import AttitudeError
from .tables.naming import Naming
from .tables.text import encodings_of

HEAD = 2**20  # bytes by which a file is judged


class Head:
    """The first HEAD bytes of a file, as they are and as text."""

    def __init__(self, path: Path, imu: bool = False, naming: Naming | None = None, aids: bool = False) -> None:
        self.path, self.naming = path, naming
        self.imu = imu  # whether the IMU's samples are wanted
        self.aids = aids  # and those of the further sensors that only the fusion takes
        with path.open("rb") as file:
            self.data = file.read(HEAD)
        self.encodings = encodings_of(self.data)
        self.encoding = self.encodings[0]  # the likeliest

    @cached_property
    def text(self) -> str:
        """The bytes in the likeliest encoding."""
        return self.data.decode(self.encoding, errors="replace")

    def error(self, cause: str) -> AttitudeError:
        """Return the error for a file that cannot be used."""
        return AttitudeError(f"{self.path}: {cause}")
