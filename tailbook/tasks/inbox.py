"""Which files of the inbox are ready to be loaded."""

from collections.abc import Iterator
from pathlib import Path

from tailbook.errors import InputError
from tailbook.progress import progress

# What systems leave in a folder, or at the top of a disk that is mounted there.
_SYSTEM_NAMES = (
    "thumbs.db",
    "desktop.ini",
    "lost+found",
    "$recycle.bin",
    "system volume information",
)
# What browsers and file transfer programs call a file until it is complete.
_UNFINISHED = (".crdownload", ".download", ".filepart", ".opdownload", ".part", ".partial", ".tmp")


def _is_ignored(path: Path) -> bool:
    name = path.name.lower()
    return name in _SYSTEM_NAMES or name.startswith((".", "~$")) or name.endswith(_UNFINISHED)


def _files_in(folder: Path) -> Iterator[Path]:
    """A folder that cannot be read is not an empty one: it may hold a correction."""
    try:
        paths = [path for path in folder.iterdir() if not _is_ignored(path)]
    except OSError as error:
        raise InputError(
            f"Cannot read the folder {folder}: {error.strerror}. Check its permissions, and that "
            "its disk is connected."
        ) from None
    for path in paths:
        if path.is_file():
            yield path
        elif path.is_symlink():
            progress.warning("%s is a link that leads to no file, and is not read.", path)
        elif path.is_dir():
            yield from _files_in(path)


def inbox_files(inbox: Path) -> list[Path]:
    """Oldest first, so that a correction saved later supersedes what it corrects."""
    paths = _files_in(inbox) if inbox.exists() or inbox.is_symlink() else ()
    return sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path))
