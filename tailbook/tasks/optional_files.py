"""Inputs that a workspace may or may not have, archived and versioned as whole files."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from tailbook.errors import InputError
from tailbook.warehouse import Connection
from tailbook.warehouse.loads import archived_content, standing_loads
from tailbook.workspace import SETTINGS_FILE, Workspace

T = TypeVar("T")

# What editors and spreadsheets end a name with. Any other ending, such as .old, sets a file aside.
_ENDINGS = {"csv": r"(\.(csv|tsv|txt|xls[xmb]?|ods))+", "toml": r"(\.(toml|txt))+"}


def refuse_misnamed(workspace: Workspace, name: str, *others: str, inbox: bool = True) -> None:
    """A file that is optional would not be missed, were it saved under nearly its name."""
    if any((workspace.root / each).exists() for each in (name, *others)):
        return
    stem, _, suffix = name.partition(".")
    near = re.compile(stem.replace("_", "[-_ ]?") + " ?" + _ENDINGS[suffix], re.IGNORECASE)
    for folder in (workspace.root, workspace.inbox) if inbox else (workspace.root,):
        for path in sorted(folder.glob("*")):
            if near.fullmatch(path.name):
                found = path.relative_to(workspace.root).as_posix()
                raise InputError(
                    f"{found} would not be read as {name}. Save it under exactly that name, "
                    f"beside {SETTINGS_FILE}, or give it another name if it is something else."
                )


def named(name: str, *, inbox: bool = True) -> Callable[[Workspace], list[str]]:
    """The `names` of an input that is one file."""

    def names(workspace: Workspace) -> list[str]:
        refuse_misnamed(workspace, name, inbox=inbox)
        return [name]

    return names


@dataclass(frozen=True, kw_only=True)
class OptionalInput(Generic[T]):
    """`names` lists its possible files, relative to the workspace.

    `read` takes the contents of those that exist, and gives what a run of that date may see, or
    raises `InputError`. A change in that value makes a new run, so it must be plain data.
    """

    kind: str
    names: Callable[[Workspace], Iterable[str]]
    read: Callable[[Mapping[str, bytes], date], T]

    def stored(self, connection: Connection, day: date, up_to: int) -> tuple[T | None, list[int]]:
        """Its value on `day` after load `up_to`, and the loads behind it."""
        loads = standing_loads(connection, self.kind, up_to=up_to)
        files = {load.source: archived_content(connection, str(load.sha256)) for load in loads}
        return self.read(files, day) if files else None, [load.id for load in loads]
