"""The regulatory parameters, one table for each regime.

CRR is Regulation (EU) 575/2013, and MAR the market risk chapters of the Basel Framework.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tailbook.risk.portfolio import AssetClass


@dataclass(frozen=True, kw_only=True)
class Basel25Rules:
    """The parameters of VaR and stressed VaR capital. `BASEL_2_5` has the regulation's."""

    level: float = 0.99  # CRR Art. 365(1)
    horizon_days: int = 10  # CRR Art. 365(1), which allows scaling from one day
    window_days: int = 250  # a year of history, and of stress: CRR Art. 365(1) and (2)
    average_days: int = 60  # CRR Art. 364(1)
    backtest_days: int = 250  # CRR Art. 366(2)
    multiplier: float = 3.0  # CRR Art. 366(2)
    # For 0 to 10 or more exceptions: CRR Art. 366(2), table 1.
    plus_factors: tuple[float, ...] = (0, 0, 0, 0, 0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.0)
    rwa_factor: float = 12.5  # CRR Art. 92(4)


@dataclass(frozen=True, kw_only=True)
class FrtbRules:
    """The parameters of the FRTB internal models approach. `FRTB` has the regulation's."""

    level: float = 0.975  # MAR33.3
    horizon_days: int = 10  # MAR33.4
    liquidity_horizons: tuple[int, ...] = (10, 20, 40, 60, 120)  # MAR33.4
    # (price or rate, volatility), MAR33.12 table 2: of large caps, investment-grade corporates,
    # energy and precious or non-ferrous metals, and currencies other than the most liquid.
    assumed_horizons: Mapping[AssetClass, tuple[int, int]] = field(
        default_factory=lambda: {
            AssetClass.EQUITY: (10, 20),
            AssetClass.CREDIT: (40, 120),
            AssetClass.COMMODITY: (20, 60),
            AssetClass.RATES: (20, 60),
            AssetClass.FX: (20, 40),
        }
    )
    # The rates of these and of the domestic currency take the base horizon: MAR33.12.
    liquid_rates: tuple[str, ...] = ("EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD")
    # So do the pairs among these: MAR33.12, with the list of MAR21.88.
    liquid_currencies: tuple[str, ...] = (
        *("USD", "EUR", "JPY", "GBP", "AUD", "CAD", "CHF", "MXN", "CNY", "NZD"),
        *("RUB", "HKD", "SGD", "TRY", "KRW", "SEK", "ZAR", "INR", "NOK", "BRL"),
    )
    window_days: int = 250  # twelve months: MAR33.6 and 33.7
    history_year: int = 2007  # the search for stress must include it: MAR33.7
    reduced_share: float = 0.75  # MAR33.5
    diversified_weight: float = 0.5  # MAR33.15
    average_days: int = 60  # MAR33.41; also the twelve weeks of MAR33.5 and 33.22
    multiplier: float = 1.5  # MAR33.42
    # For 0 to 10 or more exceptions: MAR32.9; CRR Art. 325bf(6).
    plus_factors: tuple[float, ...] = (0, 0, 0, 0, 0, 0.20, 0.26, 0.33, 0.38, 0.42, 0.5)
    # The most exceptions a desk may have, by level: MAR32.19.
    desk_limits: Mapping[float, int] = field(default_factory=lambda: {0.99: 12, 0.975: 30})
    # P&L attribution, as (green beyond, red beyond): MAR32.42.
    spearman_bounds: tuple[float, float] = (0.80, 0.70)
    ks_bounds: tuple[float, float] = (0.09, 0.12)
    rwa_factor: float = 12.5  # MAR33.46


BASEL_2_5 = Basel25Rules()
FRTB = FrtbRules()
