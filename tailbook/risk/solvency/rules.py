"""The parameters of the standard formula. Articles are of Delegated Regulation 2015/35."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from tailbook.risk.arrays import as_date, check_choice

Matrix = tuple[tuple[float, ...], ...]
Direction = Literal["up", "down"]


def _row(text: str, unit: float = 1.0) -> tuple[float, ...]:
    return tuple(float(word) * unit for word in text.split())


def _triangle(text: str) -> Matrix:
    """A correlation matrix from the rows above its diagonal, parted by slashes."""
    rows = [_row(part) for part in text.split("/")]
    size = range(len(rows) + 1)
    return tuple(
        tuple(1.0 if i == j else rows[min(i, j)][abs(i - j) - 1] for j in size) for i in size
    )


@dataclass(frozen=True, kw_only=True)
class RuleSet:
    """What differs between the two regimes. `name` is the year in which one began."""

    name: str
    # Art. 172(4): the symmetric adjustment stays within this, either way.
    equity_corridor: float
    # Art. 164(3): the correlation of interest with spread risk when the fall in rates binds.
    interest_spread_correlation: float
    # Art. 166 and 167: whether a parallel shift joins the relative one.
    shifted_interest_shocks: bool

    def market_correlation(self, binding: Direction) -> Matrix:
        """Art. 164: interest, equity, property, spread, concentration, currency."""
        check_choice(binding, get_args(Direction), "binding")
        a, b = (0.5, self.interest_spread_correlation) if binding == "down" else (0, 0)
        return _triangle(f"{a} {a} {b} 0 .25 / .75 .75 0 .25 / .5 0 .25 / 0 .25 / 0")


RULES_2016 = RuleSet(
    name="2016",
    equity_corridor=0.10,
    interest_spread_correlation=0.5,
    shifted_interest_shocks=False,
)
RULES_2027 = RuleSet(
    name="2027",
    equity_corridor=0.13,
    interest_spread_correlation=0.25,
    shifted_interest_shocks=True,
)
RULE_SETS = {rules.name: rules for rules in (RULES_2016, RULES_2027)}
# Delegated Regulation 2026/269, Art. 2.
_REVIEW_APPLIES = date(2027, 1, 30)


def rules_on(reference_date: date) -> RuleSet:
    """`RULES_2027` from 30 January 2027, and `RULES_2016` before."""
    return (
        RULES_2027 if as_date(reference_date, "reference_date") >= _REVIEW_APPLIES else RULES_2016
    )


# Art. 136. Without its last risk, catastrophe, it is also that of Art. 151.
LIFE_CORRELATION = _triangle(
    "-.25 .25 .25 0 0 .25 / 0 .25 .25 .25 0 / .5 0 0 .25 / .5 .5 .25 / 0 0 / .25"
)
HEALTH_CORRELATION = _triangle(".5 .25 / .25")  # Art. 144
NON_LIFE_CORRELATION = _triangle(".25 0 / 0")  # Art. 114
EQUITY_CORRELATION = _triangle(".75")  # Art. 168(4)
UNCORRELATED_PAIR = _triangle("0")  # Art. 145
UNCORRELATED_TRIPLE = _triangle("0 0 / 0")  # Art. 160


@dataclass(frozen=True)
class Segment:
    premium_sigma: float
    reserve_sigma: float
    # Art. 117(3): the adjustment for non-proportional reinsurance.
    reinsurance_factor: float = 1.0
    # Annex III: whether volumes in several regions diversify.
    diversifies: bool = True


# Annex II, as amended by Delegated Regulation 2019/981.
SEGMENTS: Mapping[str, Segment] = {
    "motor_liability": Segment(0.10, 0.09, reinsurance_factor=0.8),
    "other_motor": Segment(0.08, 0.08),
    "marine_aviation_transport": Segment(0.15, 0.11),
    "fire": Segment(0.08, 0.10, reinsurance_factor=0.8),
    "general_liability": Segment(0.14, 0.11, reinsurance_factor=0.8),
    "credit": Segment(0.19, 0.172, diversifies=False),
    "legal_expenses": Segment(0.083, 0.055),
    "assistance": Segment(0.064, 0.22),
    "miscellaneous": Segment(0.13, 0.20),
    "np_casualty": Segment(0.17, 0.20, diversifies=False),
    "np_marine_aviation_transport": Segment(0.17, 0.20, diversifies=False),
    "np_property": Segment(0.17, 0.20, diversifies=False),
}
# Annex IV.
SEGMENT_CORRELATION = _triangle("""
    .5 .5 .25 .5 .25 .5 .25 .5 .25 .25 .25 / .25 .25 .25 .25 .5 .5 .5 .25 .25 .25 /
    .25 .25 .25 .25 .5 .5 .25 .5 .25 / .25 .25 .25 .5 .5 .25 .5 .5 / .5 .5 .25 .5 .5 .25 .25 /
    .5 .25 .5 .5 .25 .25 / .25 .5 .5 .25 .25 / .5 .25 .25 .5 / .25 .5 .25 / .25 .25 / .25
""")

# Art. 166 and 167 until 2027: relative shocks for maturities of 1 to 20 years.
RELATIVE_SHOCKS = {
    "up": _row("70 70 64 59 55 52 49 47 44 42 39 37 35 34 33 31 30 29 27 26", 0.01),
    "down": _row("75 65 56 50 46 42 39 36 33 31 30 29 28 28 27 28 28 28 29 29", 0.01),
}
LEAST_RISE = 0.01
# Under both rule sets the relative shock is 20% from 90 years.
LONG_MATURITY, LONG_SHOCK = 90, 0.20
# Art. 166 and 167 from 2027: relative shocks and parallel shifts for 1 to 50 years.
REVIEWED_SHOCKS = {
    "up": _row(
        """61 53 49 46 45 41 37 34 32 30 30 30 30 29 28 28 27 26 26 25 25 24 24 23 22
        22 21 21 20 20 20 20 20 20 20 20 21 21 21 21 21 21 21 21 21 21 21 21 21 21""",
        0.01,
    ),
    "down": _row(
        """58 51 44 40 40 38 37 38 39 40 41 42 43 44 45 47 48 49 49 50 49 50 51 51 52
        52 53 53 53 53 53 53 54 54 54 54 55 55 56 57 57 58 59 61 62 62 63 64 64 65""",
        0.01,
    ),
}
REVIEWED_SHIFTS = {
    "up": _row(
        """214 186 172 161 158 144 130 119 112 105 105 105 105 102 98 98 95 91 91 88 87 85 82 80 78
        76 74 72 70 69 70 71 71 71 71 72 72 72 73 73 74 74 75 75 75 75 75 74 74 73""",
        0.0001,
    ),
    "down": _row(
        """116 99 83 74 71 67 63 62 61 61 60 60 59 58 57 56 55 54 52 50 49 49 48 48 47
        46 45 44 42 41 40 39 37 36 35 34 33 32 31 30 29 28 27 26 25 23 22 21 19 18""",
        0.0001,
    ),
}
NO_SHIFT_FROM = 60
# The lowest shocked rate, as (maturities, rates).
RATE_FLOOR = ((7, 20), (-0.0125, -0.00893))
ULTIMATE_RATE_SHOCK = 0.0015
# EIOPA-BoS-26/198, 8.3 and 8.5: how fast extrapolated forward rates near the ultimate one; and,
# by smoothing point, the weight of each later maturity in the last liquid forward rate.
CONVERGENCE_SPEED, KRONA_CONVERGENCE_SPEED = 0.11, 0.40
EURO_SMOOTHING_POINT = 20.0
LATER_FORWARD_WEIGHTS = {EURO_SMOOTHING_POINT: {25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}}

# Art. 169, 171 and 171a: class -> (its charge, its fall, its share of the symmetric adjustment).
EQUITY_SHOCKS = {
    "type1": ("type1", 0.39, 1.0),
    "type2": ("type2", 0.49, 1.0),
    "strategic_type1": ("type1", 0.22, 0.0),
    "strategic_type2": ("type2", 0.22, 0.0),
    "long_term_type1": ("type1", 0.22, 0.0),
    "long_term_type2": ("type2", 0.22, 0.0),
    "infrastructure": ("infrastructure", 0.30, 0.77),
    "infrastructure_corporate": ("infrastructure_corporate", 0.36, 0.92),
}
PROPERTY_SHOCK = 0.25  # Art. 174
CURRENCY_SHOCK = 0.25  # Art. 188
# Implementing Regulation 2015/2017: the shock between the euro and a currency pegged to it.
EURO_PEGS = {"DKK": 0.0039, "XOF": 0.0218, "XAF": 0.0196, "KMF": 0.02, "BGN": 0.0181}

# The lower edges of the bands of modified duration.
SPREAD_BANDS = (0, 5, 10, 15, 20)


def _bands(text: str) -> Matrix:
    return tuple(_row(band, 0.01) for band in text.split("/"))


# Art. 176: by credit quality step (None is unrated), each band's a and b in per cent.
BOND_SPREADS: Mapping[int | None, Matrix] = {
    0: _bands("0 .9 / 4.5 .5 / 7 .5 / 9.5 .5 / 12 .5"),
    1: _bands("0 1.1 / 5.5 .6 / 8.5 .5 / 11 .5 / 13.5 .5"),
    2: _bands("0 1.4 / 7 .7 / 10.5 .5 / 13 .5 / 15.5 .5"),
    3: _bands("0 2.5 / 12.5 1.5 / 20 1 / 25 1 / 30 .5"),
    4: _bands("0 4.5 / 22.5 2.5 / 35 1.8 / 44 .5 / 46.6 .5"),
    **dict.fromkeys((5, 6), _bands("0 7.5 / 37.5 4.2 / 58.5 .5 / 61 .5 / 63.5 .5")),
    None: _bands("0 3 / 15 1.7 / 23.5 1.2 / 29.5 1.2 / 35.5 .5"),
}
# Art. 180(1) and (3). A step that is not listed takes the table of Art. 176.
SPECIFIC_SPREADS: Mapping[str, Mapping[int | None, Matrix]] = {
    "covered_bond": {0: _bands("0 .7 / 3.5 .5"), 1: _bands("0 .9 / 4.5 .5")},
    "other_government": {
        **dict.fromkeys((0, 1), _bands("0 0")),
        2: _bands("0 1.1 / 5.5 .6 / 8.4 .5 / 10.9 .5 / 13.4 .5"),
        3: BOND_SPREADS[2],
        4: BOND_SPREADS[3],
        **dict.fromkeys((5, 6), _bands("0 4.5 / 22.5 2.5 / 35 1.8 / 44 .5 / 46.5 .5")),
    },
}
# Art. 180(2) and 187(3): no spread or concentration risk.
EXEMPT_DEBT = ("eea_government", "supranational")
EEA_CURRENCIES = (
    "EUR",
    "BGN",
    "CHF",
    "CZK",
    "DKK",
    "HRK",
    "HUF",
    "ISK",
    "NOK",
    "PLN",
    "RON",
    "SEK",
)

# Art. 185 and 186, by credit quality step; Art. 182(5) for an unrated exposure.
CONCENTRATION_THRESHOLDS = _row("3 3 3 1.5 1.5 1.5 1.5", 0.01)
CONCENTRATION_FACTORS = _row("12 12 21 27 73 73 73", 0.01)
UNRATED_STEP = 5
# Art. 187(1), (2) and (4).
COVERED_BOND_THRESHOLD = 0.15
PROPERTY_THRESHOLD, PROPERTY_FACTOR = 0.10, 0.12
OTHER_GOVERNMENT_FACTORS = _row("0 0 12 21 27 73 73", 0.01)
