from types import SimpleNamespace

from tailbook.reports import charts, copula_charts
from tailbook.reports.language import Language


def test_the_legend_of_the_mixes_is_not_clipped(monkeypatch):
    edges, add_legend = [], charts.legend_on_top

    def measured(chart, **options):
        add_legend(chart, **options)
        chart.figure.set_dpi(600)  # on coarse pixels, text is narrower than in the SVG
        chart.figure.draw_without_rendering()
        edges.append(chart.figure.legends[0].get_window_extent().x0)

    monkeypatch.setattr(charts, "legend_on_top", measured)
    names = {
        "a": "Gumbel (θ = 1,444)",
        "b": "Gaussiana, correlaciones de la fórmula",
        "c": "Clayton de supervivencia (θ = 0,7854)",
    }
    mixes = [
        SimpleNamespace(shares=(share, 1 - share), formula=0.3, capital=dict.fromkeys(names, share))
        for share in (0.1, 0.9)
    ]
    copula_charts.mixes(mixes, "Motor", names, Language("es"))
    assert edges[0] >= 0
