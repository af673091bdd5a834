"""Reading users' files once they are complete, and writing files whole or not at all."""

import os
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from tailbook.errors import InputError
from tailbook.settling import note_finished, read_settled

MAX_FILE_BYTES = 500_000_000
_PARTIAL_NAMES = f".{'[0-9a-f]' * 16}.partial"
# No writer that is still alive leaves its partial file alone for this long.
_ABANDONED_SECONDS = 3600


def read_file(path: Path) -> bytes:
    """Waits for a file that is still being written, and refuses it if that takes long."""
    try:
        if path.stat().st_size <= MAX_FILE_BYTES:
            if path.is_file():
                content = read_settled(path)
            else:
                with path.open("rb") as pipe:
                    content = pipe.read(MAX_FILE_BYTES + 1)
            if len(content) <= MAX_FILE_BYTES:
                return content
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    raise InputError(
        f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB. Split it in parts."
    )


def _discard(partial: Path) -> None:
    """With the journal that it has if it is a database."""
    for path in (partial.with_name(f"{partial.name}-journal"), partial):
        with suppress(OSError):
            path.unlink()


def _remove_abandoned(folder: Path) -> None:
    with suppress(OSError):
        for partial in folder.glob(_PARTIAL_NAMES):
            if time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS:
                _discard(partial)


def _flush_names(folder: Path) -> None:
    """Make a rename outlast a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check the folder's permissions and free space."
        ) from None


@contextmanager
def hidden_until_whole(paths: Iterable[Path]) -> Iterator[dict[Path, Path]]:
    """For each path, a hidden one to write to. They are renamed in order if the block succeeds."""
    partials = {path: path.with_name(f".{secrets.token_hex(8)}.partial") for path in paths}
    folders = {path.parent for path in partials}
    for folder in folders:
        _remove_abandoned(folder)
    try:
        yield partials
        for path, partial in partials.items():
            with _writing(path):
                partial.replace(path)
    finally:
        for partial in partials.values():
            _discard(partial)
    for folder in folders:
        _flush_names(folder)


def write_files(
    files: Mapping[Path, bytes], before_visible: Callable[[], None] = lambda: None
) -> None:
    """A full disk leaves none of them. `before_visible` is called once all are on the disk."""
    with hidden_until_whole(files) as partials:
        for path, partial in partials.items():
            with _writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with partial.open("xb") as file:
                    file.write(files[path])
                    file.flush()
                    os.fsync(file.fileno())
                    note_finished(file)
        before_visible()


def write_file(path: Path, content: bytes) -> None:
    """A reader never sees part of the file."""
    write_files({path: content})
