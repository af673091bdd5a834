from typing import ClassVar

import pytest

from tailbook.reports.html import render_template
from tailbook.reports.language import Language
from tailbook.reports.sections.copulas import present
from tailbook.risk.copulas.node import Node
from tailbook.sources.copulas import CopulaInputs
from tailbook.tasks.copula_view import compare_node
from tailbook.tasks.render import render_run
from tailbook.warehouse.results import Results


class LifeInputs(CopulaInputs):
    NODES: ClassVar = {"life": ("mortality", "longevity")}


def life(charges):
    choices = LifeInputs(node="life", draws=2**16, copulas=[{"family": "gumbel"}])
    matrix, results = [[1, -0.25], [-0.25, 1]], Results()
    node = charges and Node(risks=LifeInputs.NODES["life"], charges=charges, correlation=matrix)
    compare_node(choices, {"life": node} if node else {}, results, len)
    language = Language("en")
    view = present(results.figures, language, currency="EUR", names={"life": "Life"})
    return results.figures, render_template("sections/copulas.html", language, view=view)


def test_a_family_that_cannot_match_the_correlations_is_not_computed():
    figures, html = life((3, 4))
    assert figures.get("copula_formula", None, "life", 0.995).value == pytest.approx(19**0.5)
    assert figures.get("copula_capital", None, "gumbel", 0.995).status == "not-computed"
    assert not [figure for figure in figures if figure.measure == "copula_scr"]
    assert "no θ matches the formula&#39;s correlations: Gumbel." in html


@pytest.mark.parametrize(
    ("charges", "words"), [(None, "not given in parts"), ((0, 0), "no copula changes")]
)
def test_a_node_with_nothing_to_join_says_so(charges, words):
    assert words in life(charges)[1]


def test_a_run_stores_and_reports_the_whole_comparison(any_desk):
    any_desk.write(
        "solvency.toml",
        """draws = 65536
        [modules]
        market = 30000
        non_life = 20000
        intangibles = 500
        [margins]
        non_life = { margin = "lomax", shape = 1.9 }
        [[copulas]]
        family = "gumbel"
        """,
    )
    run = any_desk.run()
    figures = any_desk.figures(run)

    def stored(measure, model=None):
        return figures[None, f"copula_{measure}", model, 0.995, None]

    capital = stored("capital", "gumbel")
    steps = stored("margin_effect") + stored("dependence_effect", "gumbel")
    assert stored("formula", "bscr") + steps == pytest.approx(capital)
    assert stored("bscr", "gumbel") == pytest.approx(capital + 500)
    error = stored("standard_error", "gumbel")
    assert capital == pytest.approx(stored("exact_capital", "gumbel"), abs=4 * error)
    assert stored("best_capital") < capital < stored("worst_capital")
    assert stored("margin_sd", "non_life") == float("inf")
    html = render_run(any_desk.workspace, run).html.read_text(encoding="utf-8")
    for shown in (f"{stored('allocation', 'gumbel/market'):,.0f}", "Lomax", "own-risk view"):
        assert shown in html
