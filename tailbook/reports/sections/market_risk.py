"""VaR and ES by portfolio and model, and the positions behind them."""

import math
from collections.abc import Iterator
from typing import Any

from tailbook.reports import charts
from tailbook.reports.fit_notes import fallback_note
from tailbook.reports.language import Language, amount_decimals, shortened
from tailbook.reports.record import Record
from tailbook.reports.sections.base import Matter, Section, Urgency
from tailbook.warehouse.forecasts import read_fits
from tailbook.warehouse.tables.runs import holdings, portfolios
from tailbook.workspace import TOTAL

_LARGEST_POSITIONS = 30
# The official model is shown for every portfolio, and the challengers for this many.
_COMPARED_PORTFOLIOS = 11


def _fit_note(fit: dict[str, Any], language: Language) -> str | None:
    _ = language.gettext
    if fit["status"] == "fallback":
        return fallback_note(fit["fallback"], fit["reason"], language)
    days = fit["observations"]
    notes = {
        "short-window": _("fitted on only {days} days of history", days=days),
        "not-computed": _("not computed, because {days} days of history are too few", days=days),
        "flat": _("no day of the window changes its value"),
    }
    return notes.get(fit["status"])


def _matters(record: Record, language: Language, fits: list[dict[str, Any]]) -> Iterator[Matter]:
    _ = language.gettext
    affected: dict[tuple[Urgency, str], list[str]] = {}
    for fit in fits:
        note = _fit_note(fit, language)
        if note and fit["model"] == record.run.model and fit["status"] != "flat":
            urgency = Urgency.NOTE if fit["status"] == "short-window" else Urgency.ACT
            affected.setdefault((urgency, note), []).append(fit["portfolio"])
    for name in record.portfolios:
        if record.official("es", name).value == math.inf:
            note = _("the fitted tail has no mean, so ES is infinite")
            affected.setdefault((Urgency.ACT, note), []).append(name)
    for (urgency, note), names in affected.items():
        whom = (
            language.join([shortened(name, 40) for name in names])
            if len(names) <= 3
            else _("{count} portfolios", count=len(names))
        )
        yield Matter(
            urgency, _("Official model for {portfolios}: {note}.", portfolios=whom, note=note)
        )


def _models_chart(
    record: Record, ranked: list[tuple[float, str]], language: Language
) -> str | None:
    values, models = zip(*ranked, strict=True)
    if not 0 < max(values) < math.inf:
        return None
    decimals = amount_decimals(max(values))
    with charts.drawing(0.15 + 0.145 * len(models)) as chart:
        colours = [charts.NAVY if model == record.run.model else charts.GREY for model in models]
        bars = chart.axes.barh(models, values, height=0.62, color=colours)
        chart.axes.bar_label(bars, [language.number(v, decimals) for v in values], padding=3)
        chart.axes.margins(x=0.14, y=0.02)
        chart.axes.set_xticks([])
        chart.axes.grid(visible=False)
        chart.axes.spines["bottom"].set_visible(False)
    return chart.uri


def build(record: Record, language: Language) -> Section:
    _ = language.gettext
    fits = read_fits(record.connection, record.run.id, record.run.date)
    parts = record.portfolios[1:]
    by_var = sorted(parts, key=lambda name: -(record.official("var", name).value or 0.0))
    # A single portfolio would repeat the whole book.
    compared = [name for name in parts if name in by_var[:_COMPARED_PORTFOLIOS] and parts[1:]]
    notes = {
        (fit["portfolio"], fit["model"]): _fit_note(fit, language)
        for fit in fits
        if fit["portfolio"] in (TOTAL, *compared) or fit["model"] == record.run.model
    }
    official = list(
        dict.fromkeys(n for key, n in notes.items() if n and key[1] == record.run.model)
    )
    simulated = [
        fit | {"paths": fit["parameters"]["paths"], "df": fit["parameters"].get("df")}
        for fit in fits
        if fit["portfolio"] == TOTAL and "paths" in fit["parameters"]
    ]
    by_model = [(record.daily("var", TOTAL, model).value, model) for model in record.models]
    ranked = sorted((value, model) for value, model in by_model if value is not None)
    positions = sorted(record.rows(holdings), key=lambda row: -abs(row["value"]))
    return Section(
        name="market_risk",
        title=_("Market risk"),
        matters=list(_matters(record, language, fits)),
        workings=_("Models and positions"),
        data={
            "chart": _models_chart(record, ranked, language) if len(ranked) > 2 else None,
            "notes": notes,
            "compared": [TOTAL, *compared] if len(record.models) > 1 else [],
            "simulated": simulated,
            "infinite": any(f.measure == "es" and f.value == math.inf for f in record.figures),
            "official_notes": official,
            "footnotes": list(dict.fromkeys([*official, *filter(None, notes.values())])),
            "ranked": ranked,
            "positions": sorted(positions[:_LARGEST_POSITIONS], key=lambda row: row["portfolio"]),
            "position_count": len(positions),
            "dates": {row["portfolio"]: row["positions_date"] for row in record.rows(portfolios)},
        },
    )
