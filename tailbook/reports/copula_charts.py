"""The charts of copulas fitted to a sample."""

import textwrap
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tailbook.reports import charts
from tailbook.reports.language import Language
from tailbook.risk.copulas.sample_study import REGRESSION_LEVELS, Diagnostics, Mix

# The dashes tell the curves apart in greyscale.
_CURVES = ((charts.NAVY, "-"), (charts.BLUE, "--"), (charts.RED, ":"))


def _short(name: str, width: int = 34) -> str:
    return textwrap.shorten(name, width, placeholder="…") if " " in name else name[:width]


def _frame(axes: Axes, title: str, x: str, y: str, language: Language) -> None:
    axes.set_title(title, loc="left", fontsize=7.5, fontweight="bold")
    axes.set(xlabel=_short(x), ylabel=_short(y))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        charts.number_ticks(axis, language)


def diagnostics(
    found: Diagnostics, risks: Sequence[str], names: Mapping[str, str], language: Language
) -> str:
    _ = language.gettext
    size = 9 if len(found.points) < 200 else 2.5
    with charts.drawing(4.9) as chart:
        chart.axes.remove()
        ranks, kendall, kendall_qq, tails, margins, regression = chart.figure.subplots(2, 3).flat
        for axes, points in ((ranks, found.points), (regression, found.observations)):
            axes.scatter(*points.T, s=size, color=charts.GREY, linewidths=0)
        kendall.plot(found.grid, found.kendall[None], color=charts.GREY, lw=3, label=_("Sample"))
        tails.plot(found.grid, found.concentration[None], color=charts.GREY, lw=3)
        kendall_qq.axline((0, 0), slope=1, color=charts.GREY, lw=0.7)
        for label, (colour, dashes) in zip(filter(None, found.kendall), _CURVES, strict=False):
            style = {"color": colour, "ls": dashes, "lw": 1.1}
            kendall.plot(found.grid, found.kendall[label], label=_short(names[label], 40), **style)
            kendall_qq.plot(found.kendall[None], found.kendall[label], **style)
            tails.plot(found.grid, found.concentration[label], **style)
        chart.figure.legend(loc="outside upper center", ncols=4, fontsize=6.5)
        dots = [
            margins.scatter(*quantiles, s=size + 2, color=colour, marker=marker, linewidths=0)
            for quantiles, (colour, _dashes), marker in zip(
                found.quantiles, _CURVES, "o^", strict=False
            )
        ]
        middle = float(found.quantiles[0][0].mean())
        margins.axline((middle, middle), slope=1, color=charts.GREY, lw=0.7)
        margins.legend(dots, [_short(risk, 22) for risk in risks[:2]], markerscale=2, fontsize=6.5)
        given, curves = found.regression
        for level, curve in zip(REGRESSION_LEVELS, curves, strict=True):
            regression.plot(given, curve, color=charts.NAVY, lw=1.1)
            regression.annotate(f" {language.percent(level)}", (given[-1], curve[-1]), fontsize=6.5)
        _frame(ranks, _("Pseudo-observations"), risks[0], risks[1], language)
        _frame(kendall, _("Kendall function"), "w", "K(w)", language)
        _frame(kendall_qq, _("K(w), against the sample's"), _("Sample"), _("Fitted"), language)
        _frame(tails, _("Tail dependence"), _("Quantile"), _("Conditional probability"), language)
        _frame(margins, _("QQ plot of the margins"), _("Fitted"), _("Sample"), language)
        _frame(regression, _("Quantile regression"), risks[0], risks[1], language)
    return chart.uri


def mixes(found: Sequence[Mix], risk: str, names: Mapping[str, str], language: Language) -> str:
    """Capital against the first of two risks' share, for the formula and the copulas in `names`."""
    _ = language.gettext
    ordered = sorted(found, key=lambda mix: mix.shares[0])
    shares = [mix.shares[0] for mix in ordered]
    with charts.drawing(2.45) as chart:
        axes = chart.axes
        axes.plot(shares, [m.formula for m in ordered], color=charts.GREY, lw=3, label=_("Formula"))
        for (label, name), (colour, dashes) in zip(names.items(), _CURVES, strict=False):
            capital = [mix.capital[label] for mix in ordered]
            axes.plot(shares, capital, "o", color=colour, ls=dashes, ms=3, label=_short(name, 48))
        axes.set_xticks(shares, [language.percent(share, 0) for share in shares])
        axes.set_xlabel(_("Share of {risk}", risk=_short(risk, 60)))
        charts.number_ticks(axes.yaxis, language)
        # The names do not fit on one line.
        charts.legend_on_top(chart, columns=2)
    return chart.uri
