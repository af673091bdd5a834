"""Calculate a stored run again from its pinned inputs, and compare."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tailbook.tasks.inputs import Pin, read_inputs
from tailbook.tasks.lineage import code_version
from tailbook.tasks.steps import measure_entity, measure_portfolio
from tailbook.warehouse import Table, Warehouse
from tailbook.warehouse.coverage import result_tables
from tailbook.warehouse.digests import canonical
from tailbook.warehouse.integrity import cause_of
from tailbook.warehouse.results import FigureKey
from tailbook.warehouse.runs import Run, read_rows, result_rows
from tailbook.warehouse.seals import sealed_columns
from tailbook.warehouse.tables.audit import run_contexts, supersession_reasons
from tailbook.warehouse.tables.backtests import forecasts
from tailbook.warehouse.tables.max_loss import cross_gammas, factor_greeks
from tailbook.warehouse.tables.runs import figures, findings, runs
from tailbook.warehouse.tables.solvency import solvency_notes
from tailbook.warehouse.tables.stress import stress_tests
from tailbook.workspace import Workspace

# Another processor or library rounds sums and logarithms differently, and an optimiser carries
# that into its result. The seals, which allow nothing, catch an edit smaller than this.
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-6, 1e-9
# A gamma is a second difference of values, so its rounding error follows their size and not its
# own: some 1e-16 of a value of 100 deltas, times the 1e4 between its bump and a step of 1%.
_GAMMA_TOLERANCE_IN_DELTAS = 1e-8
# A digest of the code and of unrounded history, which only decides whether a row is reused.
_BASIS = "basis"
# Not by their line, which a row that a later release adds would shift.
_MATCHED_BY = {
    figures: FigureKey._fields,
    findings: ("check_name", "series", "portfolio", "date"),
    stress_tests: ("portfolio", "kind", "name", "horizon_days"),
}
# A later release may reword these, or check the data in other ways, and change no figure.
_REMARK_TABLES, _REMARK_COLUMNS = (findings, solvency_notes), ("note", "reason")

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Mismatch:
    """`column` is None where one side lacks the whole row."""

    table: str
    key: Mapping[str, Any]
    column: str | None
    stored: Any
    recomputed: Any

    def __str__(self) -> str:
        named = ", ".join(str(value) for value in self.key.values() if value is not None)
        place = f"{self.table} ({named})" if named else self.table
        if self.column is None:
            return f"{place}: the row is {self.stored} in the warehouse, {self.recomputed} now"
        return f"{place}: {self.column} is stored as {self.stored}, recomputed as {self.recomputed}"


@dataclass(kw_only=True)
class Recomputation:
    """`inexact` counts the numbers that agree only within the tolerance.

    Under other code, `not_compared` names what that code adds, and `remarks` are the differences
    in findings and notes. Neither contradicts a published figure.
    """

    error: str | None = None
    differences: list[Mismatch] = field(default_factory=list)
    compared: int = 0
    inexact: int = 0
    not_compared: list[str] = field(default_factory=list)
    remarks: list[Mismatch] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return self.error is None and not self.differences


def _by_key(names: Sequence[str], rows: Sequence[Row]) -> dict[tuple[Any, ...], Row]:
    """Each key ends with its occurrence, since two findings can share one."""
    seen, keyed = Counter[tuple[Any, ...]](), {}
    for row in map(canonical, rows):
        key = tuple(row.get(name) for name in names)
        seen[key] += 1
        keyed[*key, seen[key]] = row
    return keyed


class _Comparison:
    def __init__(self, run: Run, sealed: Mapping[str, Sequence[str]], largest_delta: float) -> None:
        self.result, self._sealed, self._day = Recomputation(), sealed, run.date.isoformat()
        self._same_code = run.code_version == code_version()
        self._gamma_tolerance = max(ABSOLUTE_TOLERANCE, _GAMMA_TOLERANCE_IN_DELTAS * largest_delta)

    def _skip(self, what: str) -> None:
        if what not in self.result.not_compared:
            self.result.not_compared.append(what)

    def _values(
        self, table: Table, place: str, old: Any, new: Any
    ) -> Iterator[tuple[str, Any, Any]]:
        """The places at which two canonical values disagree."""
        if isinstance(old, dict) and isinstance(new, dict):
            for name in {**old, **new}:
                if self._same_code or name in old:
                    yield from self._values(table, f"{place}.{name}", old.get(name), new.get(name))
                elif table not in _REMARK_TABLES:
                    self._skip(f"{table.name}.{place}.{name}")
        elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            for index, pair in enumerate(zip(old, new, strict=True)):
                yield from self._values(table, f"{place}[{index}]", *pair)
        else:
            self.result.compared += 1
            if old == new:
                return
            numbers = isinstance(old, int | float) and isinstance(new, int | float)
            is_gamma = place == "gamma" and table in (factor_greeks, cross_gammas)
            least = self._gamma_tolerance if is_gamma else ABSOLUTE_TOLERANCE
            if numbers and math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE, abs_tol=least):
                self.result.inexact += 1
            else:
                yield place, old, new

    def _add(self, table: Table, key: Row, column: str | None, stored: Any, made: Any) -> None:
        remark = not self._same_code and (table in _REMARK_TABLES or column in _REMARK_COLUMNS)
        (self.result.remarks if remark else self.result.differences).append(
            Mismatch(table=table.name, key=key, column=column, stored=stored, recomputed=made)
        )

    def column(self, table: Table, key: Row, name: str, old: Any, new: Any) -> None:
        for found in self._values(table, name, old, new):
            self._add(table, key, *found)

    def _only_now(self, table: Table, key: Row) -> None:
        # An earlier run's reconstruction is made again, not reused, where its basis differs.
        if (_BASIS in table.c or table is forecasts) and key.get("date", "") < self._day:
            return
        if self._same_code or table in _REMARK_TABLES:
            self._add(table, key, None, "absent", "present")
        elif table is figures:
            self._skip(f"new figures of {key['measure']}")
        else:
            self._skip(f"new rows of {table.name}")

    def rows(self, table: Table, stored: Sequence[Row], made: Sequence[Row]) -> None:
        names = _MATCHED_BY.get(table) or [c.name for c in table.primary_key if c.name != "run_id"]
        old, new = _by_key(names, stored), _by_key(names, made)
        columns = [c.name for c in table.c if c.name not in (*names, "run_id", "line", _BASIS)]
        if not self._same_code and (sealed := self._sealed.get(table.name)):
            columns = [name for name in columns if name in sealed and name != "translatable"]
            for column in table.c:
                if column.name not in sealed:
                    self._skip(f"{table.name}.{column.name}")
        for values in {**old, **new}:
            key = dict(zip(names, values[:-1], strict=True))
            if values not in new:
                self._add(table, key, None, "present", "absent")
            elif values not in old:
                self._only_now(table, key)
            else:
                for name in columns:
                    self.column(table, key, name, old[values][name], new[values].get(name))


def pin_of(workspace: Workspace, run: Run) -> Pin:
    return Pin(
        workspace=workspace,
        date=run.date,
        last_load_id=run.last_load_id,
        last_run_id=run.last_run_id,
    )


def _compare(workspace: Workspace, run: Run) -> Recomputation:
    pin = pin_of(workspace, run)
    inputs = read_inputs(pin)
    made = result_rows(measure_entity(pin, [measure_portfolio(pin, name) for name in inputs.books]))
    settings = canonical(run.settings), canonical(inputs.settings.recorded())
    delta = max((abs(row["delta"]) for row in made.get(factor_greeks.name, [])), default=0.0)
    with Warehouse(workspace).reading() as connection:
        comparison = _Comparison(run, sealed_columns(connection, run.id), delta)
        comparison.column(runs, {}, "settings", *settings)
        for table in sorted(result_tables(), key=lambda table: table is not figures):
            if table not in (run_contexts, supersession_reasons):
                stored = read_rows(connection, run.id, table)
                comparison.rows(table, stored, made.get(table.name, []))
    return comparison.result


def recompute(workspace: Workspace, run: Run) -> Recomputation:
    """Stores nothing."""
    try:
        return _compare(workspace, run)
    except Exception as error:  # Edited rows can make any step raise anything.
        lines = str(error).splitlines()
        return Recomputation(error=" ".join(lines[:2]) if lines[1:] else cause_of(error))
