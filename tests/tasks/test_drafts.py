"""A date calculated ahead of its turn gives the rows of one calculated in order."""

import pickle
from dataclasses import replace

import pytest

from tailbook.tasks import backtesting
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.steps import draft_date, finish_draft
from tests.support.desk import POSITIONS, calculate

RISK = '[risk]\nmodel = "ewma"\nmodels = ["normal"]\nlevels = [0.99]\n'


def contents(results):
    return list(results.figures), results.findings, dict(results.rows)


def draft_ahead(desk, run, days):
    """All of them before any is published, and as a worker would send them."""
    pin = replace(plan_run(desk.workspace, days[0]).pin, last_run_id=run)
    return {day: pickle.loads(pickle.dumps(draft_date(replace(pin, date=day)))) for day in days}


@pytest.fixture
def judged(monkeypatch):
    """The portfolios whose backtest was calculated rather than taken from a draft."""
    names, revalue = [], backtesting._revalued_pnl

    def counted(inputs, portfolio, results):
        names.append(portfolio)
        return revalue(inputs, portfolio, results)

    monkeypatch.setattr(backtesting, "_revalued_pnl", counted)
    return names


def test_drafts_are_used_and_change_no_row(any_desk, judged):
    desk = any_desk
    desk.configure('[capital]\nregime = "basel-2.5"\n', risk=RISK)
    desk.write("positions.csv", f"{POSITIONS}{desk.day(-2)},Equities,ACME,700\n")
    drafts = draft_ahead(desk, desk.run(desk.day(-4)), [desk.day(i) for i in (-3, -2, -1)])
    for day, draft in drafts.items():
        plan = plan_run(desk.workspace, day)
        in_order = calculate(plan)
        judged.clear()
        finished = finish_draft(plan.pin, draft)
        assert (contents(finished), judged) == (contents(in_order), [])
        publish_run(plan, finished)


def test_a_backtest_is_made_again_if_other_forecasts_were_published(desk, judged):
    desk.configure('[capital]\nregime = "none"\n', risk=RISK)
    first, second, third = (desk.day(i) for i in (-3, -2, -1))
    (draft,) = draft_ahead(desk, desk.run(first), [third]).values()
    plan = plan_run(desk.workspace, second)
    results = calculate(plan)
    for row in results.rows["forecasts"]:
        if row["portfolio"] == "Equities":
            row["var"] = 0.01
    publish_run(plan, results)

    plan = plan_run(desk.workspace, third)
    in_order = calculate(plan)
    judged.clear()
    assert (contents(finish_draft(plan.pin, draft)), judged) == (contents(in_order), ["Equities"])


def test_a_draft_of_other_inputs_is_refused_and_a_blocked_date_has_none(desk, monkeypatch):
    desk.configure('[capital]\nregime = "none"\n', risk=RISK)
    # It opens after the next date, whose published whole book therefore lacks it.
    desk.write("positions.csv", f"{POSITIONS}{desk.day(-2)},New,Oil,5\n")
    desk.write("inbox/zero.csv", f"date,OIL\n{desk.day(-1)},0\n")
    drafts = draft_ahead(desk, desk.run(desk.day(-4)), [desk.day(i) for i in (-3, -2, -1)])
    assert drafts[desk.day(-1)] is None

    def finished(day):
        return finish_draft(plan_run(desk.workspace, day).pin, drafts[day])

    assert finished(desk.day(-3)) is not None
    with monkeypatch.context() as patch:
        patch.setattr("tailbook.tasks.steps.calculating_versions", lambda: {"scipy": "0.9"})
        assert finished(desk.day(-3)) is None
    desk.run(desk.day(-3))
    assert finished(desk.day(-2)) is None

    desk.write("inbox/other.csv", f"date,OTHER\n{desk.day(-1)},1\n")
    desk.ingest()
    assert finished(desk.day(-3)) is None
