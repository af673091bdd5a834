"""Calculations that need no earlier run, and so can be made before earlier dates are published."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from pydantic_core import to_json

from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.results import Results


def drafted(calculate: Callable[..., Results], inputs: Inputs, *arguments: Any) -> Results:
    """`calculate` cannot see earlier runs, so its draft for the same `arguments` is its result."""
    if inputs.drafts is None:
        return calculate(inputs.alone, *arguments)
    call = [calculate.__module__, calculate.__qualname__, arguments]
    key = sha256(to_json(call, inf_nan_mode="constants", fallback=lambda array: array.tolist()))
    if key not in inputs.drafts:
        inputs.drafts[key] = calculate(inputs.alone, *arguments)
    return inputs.drafts[key]


def standalone(calculate: Callable[..., Results]) -> Callable[..., Results]:
    """A step from a calculation that needs neither earlier runs nor this run's earlier results."""

    @wraps(calculate)
    def step(inputs: Inputs, *arguments: Any) -> Results:
        *own, _earlier = arguments
        return drafted(calculate, inputs, *own)

    return step
