"""Who prepared a run, with which libraries, seeds and rules."""

import getpass
import os
import platform
from dataclasses import asdict
from datetime import date
from functools import cache
from importlib import metadata
from typing import Any

from tailbook.risk.basel import BASEL_2_5, FRTB
from tailbook.tasks.lineage import derive_seed
from tailbook.tasks.plan import Plan
from tailbook.warehouse import Connection
from tailbook.warehouse.connection import last_id
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.audit import run_contexts
from tailbook.warehouse.tables.checks import blocked_attempts

USER_VARIABLE = "TAILBOOK_USER"
# Those that can move a figure, and those that can move a byte of the report.
_CALCULATING = ("holidays", "llvmlite", "numba", "numpy", "pandas", "pydantic", "scipy")
_RENDERING = ("babel", "fonttools", "jinja2", "matplotlib", "pillow", "pydyf", "weasyprint")
_SEED_RULE = (
    "the first 16 hexadecimal digits of the SHA-256 of the JSON list "
    "[risk.seed, date, portfolio, model]"
)


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def current_user() -> str:
    return " ".join(os.environ.get(USER_VARIABLE, "").split()) or login_name()


def platform_name() -> str:
    return f"{platform.system()} {platform.machine()}"


@cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in (*_CALCULATING, *_RENDERING):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return dict(sorted(versions.items()))


def calculating_versions() -> dict[str, str]:
    return {name: library_versions()[name] for name in _CALCULATING}


def _seeds(plan: Plan) -> dict[str, Any]:
    risk, day = plan.header.settings["risk"], plan.header.date
    seeds = {"risk.seed": risk["seed"], "derivation": _SEED_RULE}
    # As text: a reader that holds numbers as doubles would round 64 bits.
    seeds["backtest"] = str(derive_seed(risk["seed"], date.min, None, "backtest"))
    if "monte-carlo" in risk["models"]:
        seeds["monte-carlo"] = {
            name: str(derive_seed(risk["seed"], day, name, "monte-carlo"))
            for name in plan.portfolios
        }
    return seeds


def _rule_sets(plan: Plan, results: Results) -> dict[str, Any]:
    regime = plan.header.settings["capital"]["regime"]
    found: dict[str, Any] = {
        "backtesting": {
            "source": "Regulation (EU) 575/2013, Art. 366",
            "days": BASEL_2_5.backtest_days,
            "plus_factors": BASEL_2_5.plus_factors,
        }
    }
    if regime in ("basel-2.5", "both"):
        source = "Regulation (EU) 575/2013, Art. 364 to 366"
        found["basel-2.5"] = {"source": source, **asdict(BASEL_2_5)}
    if regime in ("frtb", "both"):
        found["frtb"] = {"source": "Basel Framework, MAR32 and MAR33", **asdict(FRTB)}
    if (rules := results.figures.get("solvency_rules")) and rules.value:
        source = "Directive 2009/138/EC and Delegated Regulation (EU) 2015/35"
        found["solvency-ii"] = {"source": source, "rules": int(rules.value)}
    return found


def record_context(connection: Connection, plan: Plan, results: Results) -> Results:
    context = Results()
    context.add(
        run_contexts,
        prepared_by=current_user(),
        last_attempt_id=last_id(connection, blocked_attempts),
        platform=platform_name(),
        libraries=library_versions(),
        seeds=_seeds(plan),
        rule_sets=_rule_sets(plan, results),
    )
    return context
