"""Writes results whole or not at all, and never over the input."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.errors import AttitudeError


def refuse_overwrite(output: Path, source: Path) -> None:
    """Raise if writing `output` would replace or change `source`."""
    target, origin = output.resolve(), source.resolve()
    same = output.exists() and source.exists() and output.samefile(source)
    part_of_bag = origin in target.parents and (output.exists() or target.suffix in (".db3", ".mcap"))
    if same or part_of_bag or target in origin.parents:
        raise AttitudeError(f"{output}: the output would overwrite the input; choose another name")


@contextmanager
def replacing(path: Path, folder: bool = False) -> Iterator[Path]:
    """Give a scratch path of the same name, and move it to `path` once the block has succeeded."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir() and not folder:
            yield path  # a device or a pipe, which must stay what it is
            return
        if path.exists() and path.is_dir() != folder:
            raise AttitudeError(f"{path}: a {'file' if folder else 'folder'} of this name exists; choose another name")
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
            draft = Path(scratch, target.name)
            yield draft
            if folder and target.exists():
                os.replace(target, Path(scratch, target.name + ".old"))
            os.replace(draft, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise AttitudeError(f"cannot write {path}: {error.strerror or error}") from error
