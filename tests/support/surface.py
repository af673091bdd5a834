"""What programs can rely on. `python -m tests.support.surface` adds new entries to surface.txt.

An entry is a name and, if it can be called or filled in, its parameters. Those after `*` go by
name, and `?` marks the optional ones. `--flag=` takes a value, and `name...` may be repeated.
"""

import dataclasses
import dis
import enum
import importlib
import inspect
import pkgutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer.main
from pydantic import BaseModel

import tailbook.risk
from tailbook.cli import app
from tailbook.settings import Settings

LISTING = Path(__file__).parent.parent / "surface.txt"
_HEADER = """\
# The released surface: nothing here may be removed, renamed or reordered.
# `python -m tests.support.surface` adds to it, and explains the notation.
"""


def _spelt(name, required):
    return name if required else f"{name}?"


def _joined(positional, named):
    return [*positional, "*", *named] if named else positional


def _parameters(function, *, skip=0):
    positional, named = [], []
    for each in list(inspect.signature(function).parameters.values())[skip:]:
        if each.kind not in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            raise NotImplementedError(f"the listing has no notation for {each} of {function}")
        group = named if each.kind is each.KEYWORD_ONLY else positional
        group.append(_spelt(each.name, each.default is each.empty))
    return _joined(positional, named)


def _members(kind):
    members = {}
    package = kind.__module__.partition(".")[0]
    for base in reversed([base for base in kind.__mro__ if base.__module__.startswith(package)]):
        for step in dis.get_instructions(getattr(base.__init__, "__code__", "")):
            if step.opname == "STORE_ATTR":
                members[step.argval] = None
        for name, member in vars(base).items():
            if isinstance(member, classmethod | staticmethod):
                members[name] = _parameters(getattr(kind, name))
            elif inspect.isfunction(member) and not name.startswith("_"):
                members[name] = _parameters(member, skip=1)
            elif not name.isupper():
                members[name] = None
    if dataclasses.is_dataclass(kind):
        members |= dict.fromkeys(field.name for field in dataclasses.fields(kind))
    return {name: each for name, each in sorted(members.items()) if not name.startswith("_")}


def python_entries(name, thing):
    if inspect.isfunction(inspect.unwrap(thing)):
        return {name: _parameters(thing)}
    if isinstance(thing, Mapping):
        return dict.fromkeys([name, *(f"{name}[{key}]" for key in thing)])
    if not inspect.isclass(thing):
        return {name: None}
    if issubclass(thing, enum.Enum):
        return dict.fromkeys([name, *(f"{name}.{each.name} = {each.value}" for each in thing)])
    inherits_init = issubclass(thing, Exception) and not inspect.isfunction(thing.__init__)
    entries = {name: None if inherits_init or inspect.isabstract(thing) else _parameters(thing)}
    return entries | {f"{name}.{member}": each for member, each in _members(thing).items()}


def public_names():
    """Each name in an `__all__` of `tailbook.risk`, as `module.name`, and what it stands for."""
    found = {}
    for each in pkgutil.iter_modules(tailbook.risk.__path__):
        module = importlib.import_module(f"tailbook.risk.{each.name}")
        found |= {f"{each.name}.{n}": getattr(module, n) for n in getattr(module, "__all__", ())}
    return found


def _python(*, inherited):
    public, entries = public_names(), {}
    classes = {thing: name for name, thing in public.items() if inspect.isclass(thing)}
    for name, thing in public.items():
        own = python_entries(f"python {name}", thing)
        for base in thing.__mro__[1:] if inspect.isclass(thing) else ():
            if base in classes or base is ValueError:
                own[f"python {name} is a {base.__name__}"] = None
            if base in classes and not inherited:
                shared = [(f"python {name}.{n}", each) for n, each in _members(base).items()]
                own = dict(entry for entry in own.items() if entry not in shared)
        entries |= own
    return entries


def command_entries(name, command):
    positional, named, choices = [], [], {}
    hints = get_type_hints(command.callback)
    for each in command.params:
        if each.param_type_name == "argument":
            label = each.name.upper()
            positional.append(_spelt(label, each.required))
        else:
            label, value = each.opts[0], "" if each.is_flag or each.count else "="
            for flag in (*each.opts, *each.secondary_opts):
                named.append(_spelt(flag + value, each.required and flag == label))
        if each.multiple or each.nargs == -1:
            named.append(f"{label}...?")
        choices |= setting_entries(f"{name} {label}", hints[each.name])
    entries = {name: _joined(positional, named), **choices}
    for word, below in getattr(command, "commands", {}).items():
        entries |= command_entries(f"{name} {word}", below)
    return entries


def setting_entries(name, annotation):
    """The keys of each table within a type, and the choices of each value."""
    if get_origin(annotation) is Literal:
        return dict.fromkeys(f"{name} = {choice}" for choice in get_args(annotation))
    if inspect.isclass(annotation) and issubclass(annotation, enum.Enum):
        return dict.fromkeys(f"{name} = {each.value}" for each in annotation)
    entries = {}
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        keys = {field.alias or key: field for key, field in annotation.model_fields.items()}
        entries[name] = _joined([], [_spelt(key, each.is_required()) for key, each in keys.items()])
        for key, field in keys.items():
            entries |= setting_entries(f"{name}.{key}", field.annotation)
    below = name + {list: "[]", dict: ".NAME"}.get(get_origin(annotation), "")
    for part in get_args(annotation):
        entries |= setting_entries(below, part)
    return entries


def current(*, inherited=True):
    """Parameters by entry. Without `inherited`, a public base class stands for its members."""
    return (
        _python(inherited=inherited)
        | command_entries("command tailbook", typer.main.get_command(app))
        | setting_entries("settings tailbook", Settings)
    )


def released():
    entries = {}
    for line in LISTING.read_text().splitlines():
        if not line.startswith("#"):
            name, called, listed = line.removesuffix(")").partition("(")
            entries[name] = [each for each in listed.split(", ") if each] if called else None
    return entries


def _split(parameters):
    """The names that go by position, and whether each name is required."""
    required = {each.removesuffix("?"): not each.endswith("?") for each in parameters}
    names = [*required, "*"]
    return names[: names.index("*")], {n: needed for n, needed in required.items() if n != "*"}


def _changes(before, after):
    if before is None or after is None:
        if before != after:
            yield "can no longer be called" if after is None else "now has to be called"
        return
    (old_order, old), (new_order, new) = _split(before), _split(after)
    yield from (f"lost {name}" for name in old if name not in new)
    yield from (f"now requires {name}" for name in new if new[name] and not old.get(name))
    if new_order[: len(old_order)] != old_order:
        yield f"no longer takes {', '.join(old_order)} in that order"


def breaks(before, after):
    """What a program written against `before` could trip over."""
    return [
        f"{name} {change}"
        for name, parameters in before.items()
        for change in (_changes(parameters, after[name]) if name in after else ["is gone"])
    ]


def main():
    before, now = released() if LISTING.exists() else {}, current()
    if broken := breaks(before, now):
        sys.exit("\n".join([*broken, f"These break programs, so {LISTING.name} is unchanged."]))
    names = sorted({*before, *current(inherited=False)})
    lines = [name if now[name] is None else f"{name}({', '.join(now[name])})" for name in names]
    LISTING.write_text(_HEADER + "\n".join(lines) + "\n")
    print(f"{len(names)} entries, {len(names) - len(before)} of them new")


if __name__ == "__main__":
    main()
