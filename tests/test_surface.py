import inspect
from dataclasses import dataclass
from typing import Annotated, Literal

import pytest
import typer
from pydantic import create_model

from tests.support import surface


def test_nothing_released_has_been_taken_away():
    released = surface.released()
    assert {name.split()[0] for name in released} == {"python", "command", "settings"}
    assert surface.breaks(released, surface.current()) == []


def test_every_public_function_and_class_has_a_docstring_of_its_own():
    for name, thing in surface.public_names().items():
        if inspect.isclass(thing) or inspect.isfunction(thing):
            # A dataclass with none is given its signature.
            assert thing.__doc__, name
            assert not thing.__doc__.startswith(f"{thing.__name__}("), name


@pytest.mark.parametrize(
    ("later", "found"),
    [
        (lambda a, b=1, *, c, d=1: 0, None),
        (lambda a, b=1, e=1, *, f=1, d=1, c=1: 0, None),
        (lambda a=1, b=1, c=1, *, d=1: 0, None),
        (lambda a, b=1, *, c: 0, "lost d"),
        (lambda x, b=1, *, c, d=1: 0, "lost a"),
        (lambda b=1, a=1, *, c, d=1: 0, "in that order"),
        (lambda a, e=1, b=1, *, c, d=1: 0, "in that order"),
        (lambda a, *, b=1, c, d=1: 0, "in that order"),
        (lambda a, b, *, c, d=1: 0, "now requires b"),
        (lambda a, b=1, *, c, d=1, e: 0, "now requires e"),
        (3, "can no longer be called"),
    ],
)
def test_a_function_may_only_gain_what_is_optional(later, found):
    before = surface.python_entries("f", lambda a, b=1, *, c, d=1: 0)
    broken = surface.breaks(before, surface.python_entries("f", later))
    assert found in "; ".join(broken) if found else not broken


def test_a_class_keeps_its_fields_methods_and_attributes():
    @dataclass(kw_only=True)
    class Before:
        var: float
        es: float

        def scaled(self, factor): ...

    class After:
        def __init__(self, *, var, es, level=0.99):
            self.var, self.shortfall = var, es

    before, after = (surface.python_entries("C", kind) for kind in (Before, After))
    assert surface.breaks(before, after) == ["C.es is gone", "C.scaled is gone"]


def test_a_command_keeps_its_arguments_and_flags():
    def before(
        file: str,
        level: Annotated[list[float] | None, typer.Option("--level", "-l")] = None,
        json: bool = False,
    ): ...

    def after(
        file: str, *, level: float = 0.99, json: bool = False, out: Annotated[str, typer.Option()]
    ): ...

    def entries(command):
        app = typer.Typer(add_completion=False)
        app.command()(command)
        return surface.command_entries("c", typer.main.get_command(app))

    assert surface.breaks(entries(before), entries(after)) == [
        "c lost -l=",
        "c lost --level...",
        "c now requires --out=",
    ]


def test_settings_keep_their_keys_and_choices():
    def entries(**keys):
        limit = create_model("Limit", **keys)
        return surface.setting_entries("s", create_model("Settings", limits=(list[limit], [])))

    before = entries(measure=(Literal["var", "es"], ...), warning=(float, 0.8))
    after = entries(measure=(Literal["var", "loss"], ...), amount=(float, ...), note=(str, ""))
    assert surface.breaks(before, after) == [
        "s.limits[] lost warning",
        "s.limits[] now requires amount",
        "s.limits[].measure = es is gone",
    ]


def test_the_listing_is_added_to_and_never_loses_an_entry(tmp_path, monkeypatch):
    listing, now = tmp_path / "surface.txt", {"python f": ["a", "*", "b?"], "python g": []}
    monkeypatch.setattr(surface, "LISTING", listing)
    monkeypatch.setattr(surface, "current", lambda **_: now)
    listing.write_text("python f(a)\n")
    surface.main()
    assert surface.released() == now

    written = listing.read_text()
    del now["python g"]
    with pytest.raises(SystemExit, match="python g is gone"):
        surface.main()
    assert listing.read_text() == written
