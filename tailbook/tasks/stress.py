"""A portfolio under past episodes, its own worst periods and the user's scenarios."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from tailbook.findings import Finding, Severity
from tailbook.messages import Message, message
from tailbook.risk.portfolio import Exposure
from tailbook.risk.stress import Episode, Replay, Replayer, ShockError, scenario_changes
from tailbook.settings.stress import ScenarioSettings
from tailbook.tasks.drafts import standalone
from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.stress import stress_tests
from tailbook.workspace import TOTAL

PARTIAL = "partial"
_HORIZONS = (1, 10)
_WORST_PERIODS = 3
_NO_DATA = str(message("no data"))
_NO_PRICE = str(message("a position has no price after this move"))
_MISWRITTEN = str(message("the scenario needs correcting; see Data quality"))


@dataclass(frozen=True, kw_only=True)
class _Outcome:
    """A row of `stress_tests`."""

    kind: str
    name: str | None = None
    horizon_days: int | None = None
    start_date: date | None = None
    end_date: date | None = None
    loss: float | None = None
    reason: str | None = None
    held_still: Sequence[str] = ()
    proxied: Sequence[str] = ()
    unmatched: Sequence[str] = ()

    @property
    def left_out(self) -> list[str]:
        return [*self.held_still, *self.unmatched]


@dataclass(frozen=True, kw_only=True)
class _Resolved:
    """A scenario as changes by series, or None where it cannot be applied."""

    name: str
    changes: dict[str, float] | None
    unmatched: list[str]
    findings: list[Finding]


def as_spelt(name: str, known: Collection[str]) -> str:
    """The one known name that differs only in the case of its letters, or else `name`."""
    alike = [other for other in known if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def _warning(text: Message) -> Finding:
    return Finding(check="stress-scenario", severity=Severity.WARNING, message=text)


def _resolve(inputs: Inputs, written: ScenarioSettings) -> _Resolved:
    """Resolved on the whole book, so that a series moves alike in every portfolio."""
    book, settings, name = inputs.books[TOTAL][inputs.today].book, inputs.settings, written.name
    series, scenario = {*inputs.closes, *settings.series}, written.scenario
    scenario = replace(
        scenario,
        series={as_spelt(key, inputs.closes): shock for key, shock in scenario.series.items()},
        curves={as_spelt(key, settings.curves): shift for key, shift in scenario.curves.items()},
    )
    currencies = {pair[at : at + 3] for pair in series if len(pair) == 6 for at in (0, 3)}
    unmatched = [
        *sorted(scenario.series.keys() - series),
        *sorted(scenario.curves.keys() - settings.curves.keys()),
        *sorted(scenario.currencies.keys() - currencies - {book.currency}),
    ]
    texts = [
        message(
            "The scenario {scenario} shocks {name}, which no position uses and tailbook.toml does "
            "not declare, so that shock does nothing. Check the name.",
            scenario=name,
            name=unknown,
        )
        for unknown in unmatched
    ]
    changes = None
    if book.currency in written.currencies:
        texts.append(
            message(
                "The scenario {scenario} is not computed: it shocks the reporting currency, "
                "{currency}, against itself. Shock the other currencies, or all of them with fx.",
                scenario=name,
                currency=book.currency,
            )
        )
    else:
        try:
            moved = scenario_changes(scenario, Exposure(book, inputs.history, inputs.today))
        except ShockError as error:
            texts.append(
                message(
                    "The scenario {scenario} is not computed: its shock does not suit {series}. "
                    "Name that series in it, with bp for a yield or a spread and % or pt for a "
                    "price, which must stay above zero.",
                    scenario=name,
                    series=error.series,
                )
            )
        else:
            if moved.any() or not unmatched:
                changes = dict(zip(book.series, moved.tolist(), strict=True))
    findings = [_warning(text) for text in texts]
    return _Resolved(name=name, changes=changes, unmatched=unmatched, findings=findings)


@lru_cache(maxsize=1)
def _scenarios(inputs: Inputs) -> list[_Resolved]:
    return [_resolve(inputs, written) for written in inputs.settings.stress.scenarios]


def _shocked(exposure: Exposure, scenario: _Resolved) -> _Outcome:
    if scenario.changes is None:
        return _Outcome(kind="scenario", name=scenario.name, reason=_MISWRITTEN)
    changes = np.array([[scenario.changes[name] for name in exposure.book.series]])
    loss = float(exposure.losses(changes)[0])
    if not math.isfinite(loss):
        return _Outcome(kind="scenario", name=scenario.name, reason=_NO_PRICE)
    return _Outcome(kind="scenario", name=scenario.name, loss=loss, unmatched=scenario.unmatched)


def _replayed(replay: Replay, kind: str, name: str | None, days: int | None) -> _Outcome:
    return _Outcome(
        kind=kind,
        name=name,
        horizon_days=days,
        start_date=replay.start,
        end_date=replay.end,
        loss=replay.loss,
        held_still=replay.held_still,
        proxied=replay.proxied,
    )


def _episode(replayer: Replayer, episode: Episode) -> _Outcome:
    reason = _NO_DATA
    try:
        if replay := replayer.episode(episode):
            return _replayed(replay, "episode", episode.name, None)
    except ArithmeticError:
        reason = _NO_PRICE
    start, end = episode.start, episode.end
    return _Outcome(
        kind="episode", name=episode.name, start_date=start, end_date=end, reason=reason
    )


def _worst_periods(replayer: Replayer, exposure: Exposure, days: int) -> list[_Outcome]:
    if not exposure.book.series:
        return [_Outcome(kind="worst-period", horizon_days=days, loss=0.0)]
    reason = _NO_DATA
    try:
        if replays := replayer.worst(days, _WORST_PERIODS):
            return [_replayed(replay, "worst-period", None, days) for replay in replays]
    except ArithmeticError:
        reason = _NO_PRICE
    return [_Outcome(kind="worst-period", horizon_days=days, reason=reason)]


def _outcomes(inputs: Inputs, portfolio: str) -> Iterator[_Outcome]:
    exposure = Exposure(inputs.books[portfolio][inputs.today].book, inputs.history, inputs.today)
    replayer = Replayer(exposure)
    for episode in inputs.settings.stress.all_episodes:
        yield _episode(replayer, episode)
    for scenario in _scenarios(inputs):
        yield _shocked(exposure, scenario)
    for days in _HORIZONS:
        yield from _worst_periods(replayer, exposure, days)


def _add_figure(results: Results, measure: str, portfolio: str, outcome: _Outcome) -> None:
    results.figure(
        measure,
        outcome.loss,
        portfolio=portfolio,
        model=outcome.name,
        horizon_days=outcome.horizon_days,
        status=PARTIAL if outcome.left_out else "ok",
        note=f"without {', '.join(outcome.left_out)}" if outcome.left_out else outcome.reason,
    )


def _add_worst(results: Results, portfolio: str, outcomes: Sequence[_Outcome]) -> None:
    """The worst of all. A test that is incomplete or failed may hide a worse one."""
    worst = max(outcomes, key=lambda outcome: -math.inf if outcome.loss is None else outcome.loss)
    incomplete = any(o.left_out or o.reason not in (None, _NO_DATA) for o in outcomes)
    results.figure(
        "stress_loss",
        worst.loss,
        portfolio=portfolio,
        status=PARTIAL if incomplete else "ok",
        note=worst.reason or worst.name or f"the worst {worst.horizon_days}-day period",
    )


@standalone
def stress_portfolio(inputs: Inputs, portfolio: str) -> Results:
    results = Results()
    # A move that leaves a position without a price is stored as that.
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        outcomes = list(_outcomes(inputs, portfolio))
    for line, outcome in enumerate(outcomes, start=1):
        results.add(stress_tests, portfolio=portfolio, line=line, **vars(outcome))
        if outcome.name:
            _add_figure(results, "scenario_loss", portfolio, outcome)
    for days in _HORIZONS:
        worst = next(outcome for outcome in outcomes if outcome.horizon_days == days)
        _add_figure(results, "worst_period_loss", portfolio, worst)
    _add_worst(results, portfolio, outcomes)
    if portfolio == TOTAL:
        results.findings += [finding for found in _scenarios(inputs) for finding in found.findings]
    return results
