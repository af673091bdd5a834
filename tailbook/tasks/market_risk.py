"""One-day VaR and ES on the run date."""

from functools import partial

from tailbook.risk.models import Status
from tailbook.tasks.drafts import standalone
from tailbook.tasks.forecasting import Forecaster
from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.results import Results


@standalone
def forecast_portfolio(inputs: Inputs, portfolio: str) -> Results:
    results = Results()
    for made in Forecaster(inputs, portfolio, results).publish_today():
        note = made.reason
        if made.status is Status.FALLBACK:
            note = f"{made.fallback} stands in: {made.reason}"
        elif made.status is Status.SHORT_WINDOW:
            note = f"on {made.observations} days"
        figure = partial(
            results.figure,
            portfolio=portfolio,
            model=made.model,
            horizon_days=1,
            status=str(made.status),
            note=note,
        )
        for measure, by_level in (("var", made.var), ("es", made.es)):
            for level in inputs.settings.risk.all_levels:
                figure(measure, by_level.get(level), level=level)
        for level, (var_error, es_error) in made.standard_errors.items():
            figure("var_simulation_error", var_error, level=level)
            figure("es_simulation_error", es_error, level=level)
    return results
