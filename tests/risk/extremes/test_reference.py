"""The Danish fire and BMW cases of Campa (2001), as recomputed in reference/evt.json."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tailbook.risk import extremes
from tailbook.risk.extremes.gpd_profile import gpd_log_likelihood

LEVELS = (0.975, 0.99, 0.995, 0.999, 0.9999)
PERIODS = (3, 5, 10, 13, 20, 29, 40, 60, 80, 120, 240)


def declustered(losses, dates, threshold, run):
    peaks = extremes.cluster_peaks(losses, threshold, run, dates=dates)
    counts = {"exceedances": int((losses > threshold).sum()), "observations": losses.size}
    return replace(extremes.fit_gpd(peaks, threshold), **counts), peaks


def risk(tail):
    levels = [level for level in LEVELS if tail.covers(level)]
    return {f"{name}_{q}": getattr(tail, name)(q) for q in levels for name in ("var", "es")}


def pot(given, losses, dates):
    if losses is None:
        counts = {"exceedances": given["n_exceed"], "observations": given["n"]}
        tail = extremes.GpdTail(xi=given["xi"], beta=given["beta"], threshold=given["u"], **counts)
        # The whole tail is a GPD that starts where the formula's survival would reach 1.
        location = tail.threshold + tail.excess_at(np.log(tail.probability))
        scale = tail.beta * tail.probability**tail.xi
        return risk(tail) | {"tail_location": location, "tail_scale": scale}
    tail, peaks = declustered(losses, dates, given["u"], given.get("run_calendar_days", 0))
    se_xi, se_beta = extremes.gpd_standard_errors(tail, peaks)
    counts = {"n_fitted": peaks.size, "n_exceed": tail.exceedances}
    return risk(tail) | counts | vars(tail) | {"se_xi": se_xi, "se_beta": se_beta}


def benchmark(given, losses, dates):
    tail = extremes.fit_gpd(losses, given["u"])
    return pot(given, losses, dates) | {
        "se_xi_expected_information": (1 + tail.xi) / tail.exceedances**0.5,
        "neg_log_lik": -gpd_log_likelihood(tail, losses),
        "mean_excess": losses[losses > tail.threshold].mean() - tail.threshold,
        "layer_cost_per_claim": tail.layer_cost(*given["layer"]),
        "var_0.999_if_n_2156": replace(tail, observations=2156).var(0.999),
    }


def profile(given, losses, dates):
    tail, peaks = declustered(losses, dates, given["u"], given["run_calendar_days"])
    intervals = extremes.gpd_intervals(tail, peaks, given["level"])
    return vars(getattr(intervals, given["measure"])(given["q"]))


def gev(given, losses, dates):
    maxima = extremes.calendar_blocks(losses, dates, given["calendar_block_months"]).maxima
    fit = extremes.fit_gev(maxima)
    found = vars(fit) | {f"return_level_k{k}": fit.return_level(k) for k in PERIODS}
    if "theta" in given:
        found["var_unrounded_k"] = fit.var(
            given["q"], given["block_size"], extremal_index=given["theta"]
        )
        found["var_if_theta_1"] = fit.var(given["q"], given["block_size"])
    return found | {
        "blocks": maxima.size,
        "se_xi": extremes.gev_standard_errors(fit, maxima)[0],
        "neg_log_lik": -fit.log_likelihood(maxima),
    }


def return_level(given, losses, dates):
    fit = extremes.Gev(xi=given["xi"], sigma=given["sigma"], mu=given["mu"])
    found = {f"return_level_k{k}": fit.return_level(k) for k in PERIODS}
    return found | {"var_0.995_unrounded_k": fit.var(0.995, given["block_size"])}


def period_to_q(given, losses, dates):
    level = extremes.level_for_period(
        given["k"], given["block_size"], extremal_index=given["theta"]
    )
    return {"q": level, "tail_probability": 1 - level}


def q_to_period(given, losses, dates):
    return {
        "k": extremes.period_for_level(
            given["q"], given["block_size"], extremal_index=given["theta"]
        )
    }


def tail_index(given, losses, dates):
    return {
        "hill_xi_anchor_k": extremes.hill_estimate(losses, given["k"], over_next=False),
        "hill_xi_anchor_k_plus_1": extremes.hill_estimate(losses, given["k"]),
        "moment_xi": extremes.moment_estimate(losses, given["k"]),
    }


def theta(given, losses, dates):
    blocks = extremes.calendar_blocks(losses, dates, given["calendar_block_months"])
    found = {}
    for count in given["N_u"]:
        threshold = np.sort(losses)[-count - 1]
        found[f"K_N{count}"] = (blocks.maxima > threshold).sum()
        found[f"theta_N{count}"] = extremes.extremal_index(losses, blocks, threshold)
    return found


def declustering(given, losses, dates):
    tail, peaks = declustered(losses, dates, given["u"], given["run"])
    return {
        "clusters_calendar_days": peaks.size,
        "clusters_observations": extremes.cluster_peaks(losses, given["u"], given["run"]).size,
        "var_0.999_rate_212_of_6146": tail.var(0.999),
        "var_0.999_rate_70_of_6146": replace(tail, exceedances=peaks.size).var(0.999),
    }


def summary(given, losses, dates):
    found = extremes.moments(losses)
    signs = {"n_positive": (losses > 0).sum(), "n_negative": (losses < 0).sum()}
    names = {"n": "observations", "sd": "deviation", "min": "minimum", "max": "maximum"}
    return vars(found) | signs | {short: getattr(found, name) for short, name in names.items()}


@pytest.mark.parametrize(
    "compute",
    [
        *(pot, benchmark, profile, gev, return_level, period_to_q, q_to_period),
        *(tail_index, theta, declustering, summary),
    ],
)
def test_cases_reproduce_to_their_tolerances(compute, shared, series):
    prefix = compute.__name__.replace("_", "-")
    cases = json.loads((shared / "reference/evt.json").read_text(encoding="utf-8"))["cases"]
    # The published peso fits come from a series that differs from the one available.
    cases = [case for case in cases if case["id"].startswith(prefix) and "fix" not in case["id"]]
    assert cases
    for case in cases:
        found = compute(case["inputs"], *series.get(case["inputs"].get("data"), (None, None)))
        for value in case["values"]:
            expected = pytest.approx(float(value["recomputed"]), abs=value["abs_tol"], rel=0)
            assert found[value["name"]] == expected, (case["id"], value["name"])


def test_port_pirie_sea_levels(shared):
    # Coles (2001), section 3.4.1, with the digits of R's ismev as quoted in reference/peers.json
    maxima = pd.read_csv(shared / "reference/data/portpirie.csv")["SeaLevel"]
    fit = extremes.fit_gev(maxima)
    assert (fit.mu, fit.sigma, fit.xi) == pytest.approx((3.874747, 0.198041, -0.050088), abs=5e-5)
    assert fit.log_likelihood(maxima) == pytest.approx(4.339058, abs=1e-6)
    errors = extremes.gev_standard_errors(fit, maxima)
    assert errors == pytest.approx((0.09825633, 0.0202461, 0.02793211), abs=1e-5)
    assert [fit.return_level(10), fit.return_level(100)] == pytest.approx([4.3, 4.69], abs=0.005)


def test_moments_of_the_mexican_index(shared):
    # Alcantara, Diaz and Lizola, table 1, as recomputed in reference/market.json
    early = pd.read_csv(shared / "history/ipc_mxx_yahoo_1991_2019.csv", index_col=0)["Close"]
    late = pd.read_csv(shared / "history/ipc_mxx_yahoo_2010_2025.csv", index_col=0, skiprows=[1, 2])
    closes = pd.concat([early["2000-01-03":"2009-12-31"], late["Close"][:"2022-12-05"]]).dropna()
    returns = 100 * np.diff(np.log(closes))
    found = extremes.moments(returns)
    assert found.observations == 5754
    assert found.mean == pytest.approx(0.03425, abs=5e-6)
    shape = (found.deviation, found.minimum, found.maximum, found.skewness, found.excess_kurtosis)
    assert shape == pytest.approx((1.2592, -8.2673, 10.4407, -0.0469, 5.1535), abs=5e-5)
    tests = extremes.normality_tests(returns)
    assert tests["jarque_bera"].statistic == pytest.approx(6369.5, abs=0.05)
    assert all(test.p_value < 0.01 for test in tests.values())
