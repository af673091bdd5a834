"""Market risk: the loss of own funds when assets and liabilities are revalued under each shock."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Booleans, Floats, finite_vector
from tailbook.risk.solvency import rules as tables
from tailbook.risk.solvency.credit import SingleName, concentrations, spread_stress
from tailbook.risk.solvency.derivatives import Derivatives
from tailbook.risk.solvency.holdings import DEBT, LIABILITY, Flows, Holding
from tailbook.risk.solvency.interest import RiskFreeCurve
from tailbook.risk.solvency.rules import Direction, RuleSet
from tailbook.risk.solvency.tree import EQUITY, INTEREST, PARTS

DIRECTIONS: tuple[Direction, ...] = ("down", "up")


def symmetric_adjustment(levels: ArrayLike) -> float:
    """Art. 172(2), before its corridor, from an index's daily levels over the last 36 months."""
    index = finite_vector(levels, "levels")
    return 0.5 * (float(index[-1] / index.mean()) - 1 - 0.08)


def within_corridor(adjustment: float, rules: RuleSet) -> float:
    return min(max(adjustment, -rules.equity_corridor), rules.equity_corridor)


def currency_shock(currency: str, reporting: str) -> float:
    others = {currency, reporting} - {"EUR"}
    pegged = tables.EURO_PEGS.get(others.pop()) if len(others) == 1 else None
    return pegged or tables.CURRENCY_SHOCK


@dataclass(frozen=True)
class Revaluation:
    """What a shock reaches, before and after it, as in template S.26.01."""

    assets: float = 0.0
    liabilities: float = 0.0
    assets_after: float = 0.0
    liabilities_after: float = 0.0

    @property
    def loss(self) -> float:
        return (self.assets - self.assets_after) - (self.liabilities - self.liabilities_after)

    def __add__(self, other: Self) -> "Revaluation":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Revaluation(*(mine + theirs for mine, theirs in pairs))


@dataclass(kw_only=True)
class MarketRisk:
    """By node of the tree. `losses` has each line's share of the loss, a gain being negative."""

    charges: dict[str, float] = field(default_factory=dict)
    revaluations: dict[str, Revaluation] = field(default_factory=dict)
    losses: dict[str, Floats] = field(default_factory=dict)
    currencies: dict[str, float] = field(default_factory=dict)
    single_names: list[SingleName] = field(default_factory=list)


class BalanceSheet:
    """`lines` are the holdings, whose values are linear in prices, and then the derivatives.

    `underlying` describes each derivative, in the order of its book.
    """

    def __init__(
        self,
        holdings: Sequence[Holding],
        currency: str,
        *,
        derivatives: Derivatives | None = None,
        underlying: Sequence[Holding] = (),
    ) -> None:
        self.holdings, self.currency, self.derivatives = holdings, currency, derivatives
        self.lines = [*holdings, *underlying]
        self.values = np.array([line.value for line in self.lines], dtype=np.float64)
        self._kinds = np.array([line.kind for line in self.lines], dtype=np.str_)
        self._codes = np.array([line.currency for line in self.lines], dtype=np.str_)
        self._owed: Booleans = self._kinds == LIABILITY

    @property
    def assets(self) -> float:
        """Net of short positions and overdrafts."""
        return math.fsum(self.values[~self._owed])

    @property
    def liabilities(self) -> float:
        return 0.0 - math.fsum(self.values[self._owed])

    def _after(self, linear: Floats, reprice: Callable[[Derivatives], Floats]) -> Floats:
        if self.derivatives is None:
            return linear
        return np.concatenate([linear[: len(self.holdings)], reprice(self.derivatives)])

    def _moved(self, after: Floats) -> Booleans:
        return ~np.isclose(after, self.values, rtol=1e-13, atol=0)

    def _revalue(self, after: Floats, scope: Booleans | None = None) -> Revaluation:
        scope = self._moved(after) if scope is None else scope
        sides = ((1, scope & ~self._owed), (-1, scope & self._owed))
        return Revaluation(
            *(0.0 + sign * math.fsum(v[side]) for v in (self.values, after) for sign, side in sides)
        )

    def _charge(
        self, risk: MarketRisk, node: str, after: Floats, scope: Booleans | None = None
    ) -> None:
        """A shock that gains is charged nothing (Art. 83(5))."""
        risk.revaluations[node] = self._revalue(after, scope)
        risk.losses[node] = self.values - after
        risk.charges[node] = max(0.0, risk.revaluations[node].loss)

    def _after_fall(self, kind: str, fall: float) -> Floats:
        if kind not in self._kinds:
            return self.values
        fallen = self._after(self.values * (1 - fall), lambda deals: deals.after_fall(fall))
        return np.where(self._kinds == kind, fallen, self.values)

    def _after_rates(
        self, curve_of: Callable[[str], RiskFreeCurve], direction: Direction, rules: RuleSet
    ) -> Floats:
        def shift(currency: str, years: Floats) -> Floats:
            return curve_of(currency).shift(years, direction, rules)

        by_currency: dict[str, dict[int, Flows]] = defaultdict(dict)
        for place, held in enumerate(self.holdings):
            if held.flows:
                by_currency[held.currency][place] = held.flows
        after = self.values.copy()
        for currency, flows in by_currency.items():
            years, values, rates = (
                np.concatenate([getattr(each, name) for each in flows.values()])
                for name in ("years", "values", "rates")
            )
            # The spread over the basic curve, or the volatility adjustment, stays as it is.
            gains = values * ((1 + shift(currency, years) / (1 + rates)) ** -years - 1)
            owners = np.repeat(list(flows), [each.years.size for each in flows.values()])
            after += np.bincount(owners, gains, after.size)
        return self._after(after, lambda deals: deals.after_rates(shift))

    def _after_currency(self, code: str, factor: float) -> Floats:
        linear = np.where(self._codes == code, self.values * factor, self.values)
        return self._after(linear, lambda deals: deals.after_currency(code, factor))

    def _currency(self, risk: MarketRisk) -> None:
        """Art. 188: each currency's worse move, summed."""
        codes = {*self._codes.tolist(), *(self.derivatives.currencies if self.derivatives else ())}
        totals = {"rise": Revaluation(), "fall": Revaluation()}
        losses = {way: np.zeros_like(self.values) for way in totals}
        for code in sorted(codes - {self.currency}):
            shock = currency_shock(code, self.currency)
            moves = {"rise": 1 + shock, "fall": 1 - shock}
            afters = {way: self._after_currency(code, factor) for way, factor in moves.items()}
            way, after = min(afters.items(), key=lambda move: math.fsum(move[1]))
            if (found := self._revalue(after)).loss > 0:
                risk.currencies[code] = found.loss
                totals[way] += found
                losses[way] += self.values - after
        for way, total in totals.items():
            node = f"market.currency.{way}"
            risk.revaluations[node], risk.losses[node] = total, losses[way]
            risk.charges[node] = max(0.0, total.loss)

    def _spread(self, risk: MarketRisk) -> None:
        stress, scope = np.zeros_like(self.values), np.zeros(self.values.size, dtype=np.bool_)
        for place, held in enumerate(self.holdings):
            # The harsh stress of unrated debt would be no prudence on a short position.
            if held.kind in DEBT and not (held.assumed and held.value < 0):
                stress[place] = spread_stress(held.duration, held.step, kind=held.kind)
                scope[place] = True
        self._charge(risk, "market.spread", self.values * (1 - stress), scope)

    def market_risk(
        self,
        rules: RuleSet,
        *,
        curve_of: Callable[[str], RiskFreeCurve] | None,
        adjustment: float | None,
    ) -> MarketRisk:
        """Interest risk is left out with no `curve_of`, and equity risk with no `adjustment`."""
        risk = MarketRisk()
        if curve_of is not None:
            shocked = {way: self._after_rates(curve_of, way, rules) for way in DIRECTIONS}
            # A negative rate may not fall, but what it discounts is sensitive all the same.
            sensitive = self._moved(shocked["down"]) | self._moved(shocked["up"])
            for direction, after in shocked.items():
                self._charge(risk, f"{INTEREST}.{direction}", after, sensitive)
        if adjustment is not None:
            afters = {part: self.values.copy() for part in PARTS[EQUITY]}
            for kind, (part, fall, share) in tables.EQUITY_SHOCKS.items():
                fall += share * within_corridor(adjustment, rules)
                afters[part] += self._after_fall(kind, fall) - self.values
            for part, after in afters.items():
                self._charge(risk, f"{EQUITY}.{part}", after)
        self._charge(risk, "market.property", self._after_fall("property", tables.PROPERTY_SHOCK))
        self._spread(risk)
        assets, risk.single_names = concentrations(self.holdings)
        charge = math.hypot(*(name.charge for name in risk.single_names))
        risk.charges["market.concentration"] = charge
        risk.revaluations["market.concentration"] = Revaluation(assets, 0.0, assets - charge, 0.0)
        self._currency(risk)
        return risk
