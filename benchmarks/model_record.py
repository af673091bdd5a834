"""Each model's record at 99% on the real series, as the tables of docs/model-record.md.

Run `python -m benchmarks.model_record`.
"""

import os
from collections.abc import Sequence

import numpy as np

from benchmarks.history import real_losses
from tailbook.risk.backtest import HypothesisTest, run_backtest, traffic_light
from tailbook.risk.basel.multipliers import BACKTEST_DAYS
from tailbook.risk.models import MODELS, RollingForecasts, rolling_forecasts

LEVEL = 0.99
# Every model is tested on the same days, with its full window.
FIRST_DAY = 1000
TESTS = {
    "pof": "Kupiec",
    "independence": "Independence",
    "conditional_coverage": "Conditional coverage",
    "dynamic_quantile": "Dynamic quantile",
    "mcneil_frey": "ES: McNeil-Frey",
}


def measure(made: RollingForecasts) -> dict[str, int]:
    var, es = made.var[LEVEL], made.es[LEVEL]
    tested = run_backtest(
        -made.losses, var, LEVEL, es, volatility=made.parameters.get("volatility")
    )
    counts = np.convolve(made.losses > var, np.ones(BACKTEST_DAYS, dtype=int), "valid")
    passed = {
        name: int(isinstance(test := tested.tests[name], HypothesisTest) and not test.rejected)
        for name in TESTS
    }
    return passed | {
        "days": tested.observations,
        "exceptions": tested.exceptions,
        "zoned": counts.size,
        "green": int((counts < traffic_light(0, BACKTEST_DAYS, LEVEL).first_amber).sum()),
        "fallbacks": len(made.fallbacks),
    }


def print_table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = [headings, ["---", *["--:"] * (len(headings) - 1)], *rows]
    print(*(f"| {' | '.join(map(str, line))} |" for line in lines), "", sep="\n")


def main() -> None:
    models = list(MODELS)
    record: dict[str, dict[str, dict[str, int]]] = {}
    for name, losses in real_losses().items():
        made = rolling_forecasts(
            models, losses, [LEVEL], start=FIRST_DAY, threads=os.cpu_count() or 1
        )
        record[name] = {model: measure(made[model]) for model in models}

    rows = []
    for model in models:
        each = [by_model[model] for by_model in record.values()]
        total = {key: sum(found[key] for found in each) for key in each[0]}
        rate, green = total["exceptions"] / total["days"], total["green"] / total["zoned"]
        passes = [total[name] for name in TESTS]
        rows.append([f"`{model}`", f"{rate:.2%}", *passes, f"{green:.1%}", total["fallbacks"]])
    print(f"{len(record)} series, {total['days']:,} forecasts by each model\n")
    print_table(["Model", "Exception rate", *TESTS.values(), "Days green", "Fallback days"], rows)

    def cell(found: dict[str, int]) -> str:
        rate = f"{100 * found['exceptions'] / found['days']:.2f}"
        return rate if found["pof"] else f"**{rate}**"

    print_table(
        ["Series", "Days", *(f"`{model}`" for model in models)],
        [
            [name, f"{by_model[models[0]]['days']:,}", *map(cell, by_model.values())]
            for name, by_model in record.items()
        ],
    )


if __name__ == "__main__":
    main()
