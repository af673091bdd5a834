"""The calculations of a run, in order. Each sees the results of those before it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from tailbook.errors import TailbookError
from tailbook.tasks import (
    attribution,
    backtesting,
    capital,
    limits,
    lineage,
    market_risk,
    max_loss,
    solvency,
    stress,
    tails,
    valuation,
)
from tailbook.tasks.audit.context import calculating_versions
from tailbook.tasks.inputs import Inputs, Pin, read_inputs
from tailbook.tasks.lineage import digest, own_digest
from tailbook.warehouse.results import Results

PORTFOLIO_STEPS: tuple[Callable[[Inputs, str, Results], Results], ...] = (
    valuation.value_portfolio,
    market_risk.forecast_portfolio,
    backtesting.backtest_portfolio,
    tails.study_tail,
    max_loss.find_max_loss,
    stress.stress_portfolio,
)
ENTITY_STEPS: tuple[Callable[[Inputs, Results], Results], ...] = (
    lineage.record_lineage,
    attribution.attribute_risk,
    capital.assess_capital,
    limits.check_limits,
    solvency.assess_solvency,
)


@dataclass(frozen=True, kw_only=True)
class Draft:
    """What a date's run can calculate ahead of its turn, and a digest of what it was made from."""

    origin: str
    parts: dict[str, Results]


def _origin(inputs: Inputs) -> str:
    return digest([inputs.pin.last_load_id, own_digest(inputs), calculating_versions()])


def _portfolio_results(inputs: Inputs, portfolio: str) -> Results:
    results = Results()
    for step in PORTFOLIO_STEPS:
        results.extend(step(inputs, portfolio, results))
    return results


def _entity_results(inputs: Inputs, portfolios: Iterable[Results]) -> Results:
    results = Results()
    for measured in portfolios:
        results.extend(measured)
    for step in ENTITY_STEPS:
        results.extend(step(inputs, results))
    return results


def measure_portfolio(pin: Pin, portfolio: str) -> Results:
    """Portfolios do not depend on each other, so they can be measured side by side."""
    return _portfolio_results(read_inputs(pin), portfolio)


def measure_entity(pin: Pin, portfolios: Iterable[Results]) -> Results:
    """All the run's results: the portfolios', and those of the steps that follow them."""
    return _entity_results(read_inputs(pin), portfolios)


def draft_date(pin: Pin) -> Draft | None:
    """Forecasts that earlier dates have yet to publish are reconstructed, to the same values.

    None if the date cannot be run: its own turn will say why, and store the attempt.
    """
    parts: dict[str, Results] = {}
    try:
        inputs = replace(read_inputs(pin), drafts=parts)
        for portfolio in inputs.books:
            _portfolio_results(inputs, portfolio)
        solvency.assess_solvency(inputs, Results())
    except TailbookError:
        return None
    return Draft(origin=_origin(inputs), parts=parts)


def finish_draft(pin: Pin, draft: Draft) -> Results | None:
    """All the run's results, or None if the draft was made from other inputs or software."""
    inputs = replace(read_inputs(pin), drafts=dict(draft.parts))
    if draft.origin != _origin(inputs):
        return None
    return _entity_results(inputs, [_portfolio_results(inputs, name) for name in inputs.books])
