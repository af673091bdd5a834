"""The desk's closes end on Friday 28 June 2024. New York was closed on Wednesday the 19th."""

from contextlib import nullcontext
from datetime import date

import pandas as pd
import pytest

from tailbook.errors import BlockedError, InputError, TailbookError
from tailbook.tasks.agenda import Late, has_dates_owed, review_period, review_schedule
from tailbook.tasks.audit.context import calculating_versions
from tailbook.tasks.inputs import read_inputs
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.remote import measure_remotely
from tailbook.warehouse.results import Results
from tests.support.desk import ENTITY, Desk

NEW_YORK = ENTITY + 'calendar = "XNYS"\n'


def june(*days):
    return [date(2024, 6, day) for day in days]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, days=60)


def blank(desk, days, series=None):
    desk.closes.loc[pd.to_datetime(june(*days)), series or desk.closes.columns] = None
    desk.write_closes(desk.closes.dropna(how="all"))


def mark_run(desk, day):
    """A run with no figures: only its date matters here."""
    desk.ingest()
    publish_run(plan_run(desk.workspace, *june(day)), Results())


def review(desk, target, today=30):
    desk.ingest()
    return review_schedule(desk.workspace, *june(target, today))


def is_owed(desk, target):
    return has_dates_owed(desk.workspace, desk.workspace.settings(), *june(target))


def test_missed_days_come_oldest_first_without_holidays(desk):
    desk.configure(entity=NEW_YORK)
    mark_run(desk, 17)
    assert review(desk, 24).ready == june(18, 20, 21, 24)


def test_a_first_run_is_of_the_last_business_day_alone(desk):
    assert is_owed(desk, 23)
    assert review(desk, 23).ready == june(21)


def test_a_holiday_or_a_date_already_run_owes_nothing(desk):
    desk.configure(entity=NEW_YORK)
    mark_run(desk, 18)
    assert [is_owed(desk, day) for day in (18, 19, 20)] == [False, False, True]


def test_a_run_made_before_the_scheduled_time_is_made_again(desk):
    mark_run(desk, 27)
    desk.sql("UPDATE runs SET created_at = '2024-06-27 18:59:00.000000'")
    assert review(desk, 27).ready == june(27)
    assert review(desk, 28).ready == june(28)


def test_a_late_close_holds_back_its_day_and_the_later_ones(desk):
    blank(desk, [27, 28], "OIL")
    mark_run(desk, 25)
    agenda = review(desk, 28)
    assert (agenda.ready, [agenda.waiting]) == (june(26), june(27))
    assert agenda.late == [Late("OIL", *june(27, 26))]


def test_a_close_that_later_ones_overtook_is_not_awaited(desk):
    blank(desk, [27], "OIL")
    mark_run(desk, 26)
    assert review(desk, 28).ready == june(27, 28)
    # On the day itself, a close dated tomorrow proves nothing.
    assert [review(desk, 27, today=27).waiting] == june(27)


@pytest.mark.parametrize("terms", ["", "lag = 1", "lag = 2", 'calendar = "XNYS"'])
@pytest.mark.parametrize("last", [18, 19, 20])
def test_a_close_is_awaited_exactly_when_the_run_would_call_it_missing(desk, terms, last):
    desk.configure(f"[series.OIL]\n{terms}\n")
    blank(desk, [19, 20, 21, 24, 25, 26, 27, 28], "OIL")
    waiting = review(desk, last).waiting
    findings = read_inputs(plan_run(desk.workspace, *june(last)).pin).findings
    assert bool(waiting) == ("missing-close" in {finding.check for finding in findings})


def test_with_no_calendar_an_empty_weekday_is_late_until_later_closes_come(desk):
    blank(desk, [19])
    mark_run(desk, 18)
    assert len(review(desk, 19, today=19).late) == 3
    agenda = review(desk, 20)
    assert (agenda.skipped, agenda.ready, agenda.waiting) == (june(19), june(20), None)


def test_a_book_of_lagged_series_runs_its_last_date_with_closes(desk):
    desk.configure("".join(f"[series.{name}]\nlag = 1\n" for name in desk.closes))
    blank(desk, [28])
    assert review(desk, 28).ready == june(27)


def test_a_series_that_is_sold_or_left_to_its_proxy_is_not_awaited(desk):
    blank(desk, [18, 19, 20, 21, 24, 25, 26, 27, 28], "OIL")
    assert review(desk, 28).late
    desk.configure('[series.OIL]\nproxy = "ACME"\n')
    assert review(desk, 28).ready == june(28)
    desk.configure()
    positions = (desk.root / "positions.csv").read_text()
    desk.write("positions.csv", f"{positions}2024-06-17,Treasury,Dollars,1\n")
    assert review(desk, 28).ready == june(28)


def test_a_lagged_date_waits_for_the_closes_that_are_due_when_it_is_run(desk):
    desk.configure("".join(f"[series.{name}]\nlag = 1\n" for name in desk.closes))
    blank(desk, [28])
    blank(desk, [27], "OIL")
    mark_run(desk, 26)
    agenda = review(desk, 28)
    assert (agenda.ready, agenda.late) == ([], [Late("OIL", *june(27, 26))])


def test_a_suspended_series_is_not_awaited_once_its_gap_is_waived(desk):
    blank(desk, [14, 17, 18, 19, 20, 21, 24, 25, 26, 27, 28], "OIL")
    with pytest.raises(BlockedError):
        mark_run(desk, 21)
    assert review(desk, 24).late
    desk.command("waive", "held-still", "OIL", "2024-06-21", "--why", "Suspended", "--who", "Risk")
    mark_run(desk, 21)
    assert review(desk, 25).ready == june(24, 25)
    desk.write("inbox/resumed.csv", "date,OIL\n2024-06-26,70\n")
    assert [review(desk, 28).waiting] == june(27)


def test_an_emptied_book_still_has_its_days(desk):
    positions = (desk.root / "positions.csv").read_text()
    sold = "2024-06-27,Equities,ACME,0\n2024-06-27,Treasury,Euros,100\n"
    desk.write("positions.csv", positions + sold)
    mark_run(desk, 26)
    assert review(desk, 28).ready == june(27, 28)


@pytest.mark.parametrize("missing", ["OIL", None])
def test_a_run_by_hand_is_offered_only_if_it_would_work(desk, missing):
    blank(desk, [28], missing)
    offered = "tailbook run --date 2024-06-28" in str(review(desk, 28).why_waiting()[-1])
    with nullcontext() if offered else pytest.raises(InputError, match="no close of a held"):
        plan_run(desk.workspace, *june(28))
    assert offered == bool(missing)


def test_a_disputed_close_blocks_at_once(desk):
    blank(desk, [28], "OIL")
    desk.write("inbox/two.csv", "date,OIL\n2024-06-28,70\n2024-06-28,71\n")
    assert review(desk, 28).ready == june(28)
    with pytest.raises(BlockedError):
        plan_run(desk.workspace, *june(28))


def test_a_period_holds_the_business_days_that_have_closes(desk):
    desk.configure(entity=NEW_YORK)
    blank(desk, [21])
    desk.ingest()
    agenda = review_period(desk.workspace, *june(15, 24))
    assert (agenda.ready, agenda.skipped) == (june(17, 18, 20, 24), june(21))
    with pytest.raises(InputError, match="No business day"):
        review_period(desk.workspace, *june(21, 23))


@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        ("2024-06-28", "2024-06-27", "Swap"),
        ("2024-06-28", "9999-12-31", "future"),
        ("28/06/2024", "2024-06-28", "--from"),
    ],
)
def test_backfill_refuses_a_bad_period_at_once(desk, first, last, cause):
    result = desk.command("backfill", "--from", first, "--to", last)
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_a_worker_that_sees_another_warehouse_calculates_nothing(desk, tmp_path):
    other = Desk(tmp_path / "other", days=61)
    desk.ingest(), other.ingest()
    expected = plan_run(desk.workspace).header.fingerprint
    with pytest.raises(TailbookError, match="does not see what the run does"):
        measure_remotely(plan_run(other.workspace).pin, "Total", expected, calculating_versions())
    older = calculating_versions() | {"scipy": "0.9"}
    with pytest.raises(TailbookError, match=r"it has scipy \S+, not 0.9"):
        measure_remotely(plan_run(desk.workspace).pin, "Total", expected, older)
