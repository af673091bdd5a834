"""Amounts in a TOML file. To TOML 1.200 is 1.2, and to a Spanish reader it is 1200."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic import BeforeValidator

THREE_DECIMALS = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\deE])")


class _ThreeDecimals(float):
    """Written like 1.200 or 0.120."""


class _Doubtful(float):
    """Written like 1.200, in a table that suggests a thousands mark."""


def keep_spelling(text: str) -> float:
    return _ThreeDecimals(text) if re.fullmatch(r"[-+]?\d{1,3}\.\d{3}", text) else float(text)


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, list):
        for item in value:
            yield from _numbers(item)
    elif isinstance(value, int | float):
        yield value


def _suggests_thousands(numbers: list[float]) -> bool:
    """The numbers of a table are judged together, as those of a column are."""
    either = [abs(n) for n in numbers if isinstance(n, _ThreeDecimals)]
    # A share such as 0.25 comes with the template, and says nothing of how amounts are written.
    if not either or min(either) < 1 or any(type(n) is float and abs(n) >= 1 for n in numbers):
        return False
    padded = [round(n * 1000) % 10 == 0 for n in either]
    whole = [abs(n) for n in numbers if type(n) is int and n]
    return all(padded) or (any(padded) and bool(whole)) or 100 <= max(whole, default=0) < 1000


def _list_suggests_thousands(items: list[Any]) -> bool:
    """Its items are of one kind, so any plain decimal settles it, and other keys add no doubt."""
    numbers = list(_numbers(items))
    return _suggests_thousands(numbers) and not any(type(n) is float for n in numbers)


def _marked(value: Any, *, doubtful: bool) -> Any:
    if isinstance(value, dict):
        return mark_doubts(value)
    if isinstance(value, list):
        return [_marked(item, doubtful=doubtful) for item in value]
    if isinstance(value, _ThreeDecimals):
        return _Doubtful(value) if doubtful else float(value)
    return value


def mark_doubts(table: dict[str, Any]) -> dict[str, Any]:
    """For a document read with `keep_spelling`. Only the keys that hold amounts heed the marks."""
    # A level of 0.975 is copied from the manual, whatever the habits of whoever typed the amounts.
    typed = [value for key, value in table.items() if key.lower() != "level"]
    doubtful = _suggests_thousands(list(_numbers(typed)))
    return {
        key: _marked(
            value,
            doubtful=doubtful and (not isinstance(value, list) or _list_suggests_thousands(value)),
        )
        for key, value in table.items()
    }


def check_amount(value: Any) -> Any:
    if isinstance(value, _Doubtful):
        raise ValueError(
            f"{value:.3f} could be a decimal or have a thousands mark. Write {value:.4f} or "
            f"{value * 1000:.0f}, whichever is meant"
        )
    return value


# Goes last in the `Annotated` of a key that holds money.
MONEY = BeforeValidator(check_amount)
