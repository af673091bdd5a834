"""What earlier runs forecast, and for which positions."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Any

import sqlalchemy as sa

from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.backtests import backtests, fits, forecasts
from tailbook.warehouse.tables.runs import portfolios, runs

_FORECASTS = forecasts.join(
    fits, sa.and_(*(column == forecasts.c[column.name] for column in fits.primary_key))
)
_IS_PUBLISHED = sa.and_(fits.c.published, forecasts.c.var.is_not(None))

# The date, book, model and level of a forecast.
Key = tuple[date, str, str, float]


@dataclass(frozen=True)
class Publication:
    """The first run that reported a portfolio on a date: its book, and the loads it saw."""

    book: str
    last_load_id: int


@dataclass(frozen=True)
class StoredForecast:
    """After a fallback, `parameters` are those of the model that stood in."""

    var: float | None
    es: float | None
    status: str
    published: bool
    basis: str
    fallback: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)


def first_publications(
    connection: sa.Connection, first: date, last: date, *, currency: str, up_to_run: int
) -> dict[tuple[str, date], Publication]:
    query = (
        sa.select(portfolios.c.portfolio, runs.c.date, portfolios.c.book, runs.c.last_load_id)
        .join(runs)
        .where(runs.c.date.between(first, last), runs.c.currency == currency)
        .where(runs.c.id <= up_to_run)
        .order_by(runs.c.id.desc())
    )
    return {(name, day): Publication(*rest) for name, day, *rest in connection.execute(query)}


def publishing_runs(
    connection: sa.Connection, first: date, last: date, *, up_to_run: int
) -> list[int]:
    """The runs that were first to publish some forecast between two dates."""
    key = (fits.c.portfolio, fits.c.date, fits.c.book, fits.c.model, forecasts.c.level)
    query = (
        sa.select(sa.func.min(fits.c.run_id))
        .select_from(_FORECASTS)
        .where(_IS_PUBLISHED, fits.c.date.between(first, last), fits.c.run_id <= up_to_run)
        .group_by(*key)
        .distinct()
    )
    return sorted(connection.scalars(query))


def _queued(results: Results, portfolio: str) -> Iterator[tuple[Key, StoredForecast]]:
    own = (fit for fit in results.rows.get(fits.name, ()) if fit["portfolio"] == portfolio)
    fitted = {(fit["date"], fit["model"]): fit for fit in own}
    for row in results.rows.get(forecasts.name, ()):
        if row["portfolio"] == portfolio:
            fit = fitted[row["date"], row["model"]]
            made = StoredForecast(
                row["var"],
                row["es"],
                published=fit["published"] and row["var"] is not None,
                **{name: fit[name] for name in ("status", "basis", "fallback", "parameters")},
            )
            yield (row["date"], fit["book"], row["model"], row["level"]), made


def _stored(
    connection: sa.Connection,
    portfolio: str,
    first: date,
    last: date,
    models: Collection[str],
    up_to_run: int,
) -> Iterator[tuple[Key, StoredForecast]]:
    """Oldest run first. A join would decode each fit's parameters once for every level."""

    def select(table: sa.Table, *names: str) -> Iterable[Sequence[Any]]:
        columns = table.c["date", "model", "run_id", *names]
        return connection.execute(
            sa.select(*columns)
            .where(table.c.portfolio == portfolio, table.c.date.between(first, last))
            .where(table.c.run_id <= up_to_run, table.c.model.in_(models))
            .order_by(table.c.run_id)
        )

    described = ("book", "status", "published", "basis", "fallback", "parameters")
    fitted = {(day, model, run): rest for day, model, run, *rest in select(fits, *described)}
    for day, model, run, level, var, es in select(forecasts, "level", "var", "es"):
        book, status, published, *how = fitted[day, model, run]
        made = StoredForecast(var, es, status, published and var is not None, *how)
        yield (day, book, model, level), made


def standing_forecasts(
    connection: sa.Connection,
    portfolio: str,
    first: date,
    last: date,
    *,
    models: Collection[str],
    up_to_run: int,
    queued: Results,
) -> dict[Key, StoredForecast]:
    """The first published, or else the newest, with those `queued` as the newest of all.

    The `backtests` view applies the same rule.
    """
    stored = _stored(connection, portfolio, first, last, models, up_to_run)
    standing: dict[Key, StoredForecast] = {}
    for key, made in chain(stored, _queued(queued, portfolio)):
        if key not in standing or not standing[key].published:
            standing[key] = made
    return standing


def read_backtest(
    connection: sa.Connection, run_id: int, portfolio: str, model: str, level: float
) -> list[dict[str, Any]]:
    """The days a run tested, oldest first, from the model's first forecast on."""
    query = (
        sa.select(backtests)
        .where(backtests.c.run_id == run_id, backtests.c.portfolio == portfolio)
        .where(backtests.c.model == model, backtests.c.level == level)
        .order_by(backtests.c.date)
    )
    return [dict(row) for row in connection.execute(query).mappings()]


def read_fits(connection: sa.Connection, run_id: int, day: date) -> list[dict[str, Any]]:
    """The fits behind the forecasts that a run published."""
    query = sa.select(fits).where(fits.c.run_id == run_id, fits.c.date == day)
    rows = map(dict, connection.execute(query).mappings())
    return sorted(rows, key=lambda row: (row["portfolio"], row["model"]))
