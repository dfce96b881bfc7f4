"""With `paths` left out, the engine chooses them by their error."""

import numpy as np
import pytest
from scipy.stats import norm

from app.analytics import xva
from app.analytics.context import Context
from app.quant.simulation.normals import REPLICATES
from app.quant.xva.profiles import effective_epe, effective_epe_estimate
from app.quant.xva.quantile import UpperQuantile
from app.schemas.errors import InputError
from app.schemas.parsing import validate
from app.schemas.xva import XvaRequest
from tests.quant.test_quotes import BOOK, GRID, NEW, SETUPS, body, values
from tests.support.requests import MODEL, run, swap

THREE_FACTORS = [*BOOK, swap("U", "USD-SOFR", direction="receive_fixed")]


def chosen(request, **simulation):
    return request | {"simulation": {"grid": GRID} | simulation}


def dump(result):
    return result.model_dump(exclude={"provenance", "warnings"})


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("xva", {"allocate": True}),
        ("xva", {"setup": "csa"}),
        ("xva", {"setup": "imm"}),
        ("xva", {"model": MODEL | {"risk_premia": {"rates:EUR": 0.2}}}),
        ("quote", {"new_trades": [NEW]}),
        ("xva-sensitivities", {"risks": ["fx"], "scenarios": [{"name": "up", "volatilities": {"rates:EUR": 0.001}}]}),
        ("collateral-study", {"csas": [{"name": "none"}, {"name": "csa", "csa": SETUPS["csa"]["csa"]}]}),
    ],
)
def test_the_count_that_is_reported_gives_the_same_figures(kind, changes):
    request = body(*THREE_FACTORS, **changes)
    result = run(chosen(request, tolerance=0.0004 if kind == "quote" else 0.002), kind)
    assert result.provenance.paths > 2048
    assert dump(result) == dump(run(chosen(request, paths=result.provenance.paths), kind))


@pytest.mark.parametrize("tolerance", [None, 0.01, 0.0005])
def test_a_job_stops_at_the_first_count_that_meets_its_tolerance(tolerance):
    request = body(*BOOK, bank={})
    result = run(chosen(request, tolerance=tolerance))
    allowed = (tolerance or 0.0015) * result.xva.cva.value
    assert result.xva.cva.standard_error <= allowed
    if result.provenance.paths > 2048:
        assert run(chosen(request, paths=result.provenance.paths // 2)).xva.cva.standard_error > allowed


def test_a_quote_with_all_defaults_is_the_difference_of_two_jobs_and_exact_enough_to_trade_on():
    result = run(body(*THREE_FACTORS, new_trades=[NEW]) | {"simulation": {}}, "quote")
    same = {"grid": [str(day) for day in result.profile.dates], "paths": result.provenance.paths}
    before, after = (run(body(*trades, **same)).xva for trades in (THREE_FACTORS, [*THREE_FACTORS, NEW]))
    assert values(result.incremental) == pytest.approx(values(after) - values(before), abs=1e-4)
    assert result.incremental.total.standard_error * result.running_spread / result.upfront_charge < 0.03e-4


def test_a_quote_in_a_new_currency_reconciles_with_a_job_that_has_a_token_trade_in_it():
    sterling = swap("G", "GBP-SONIA")
    result = run(chosen(body(*THREE_FACTORS, new_trades=[sterling])), "quote")
    token = sterling | {"notional": 1e-6}
    job = run(chosen(body(*THREE_FACTORS, token), paths=result.provenance.paths))
    assert values(result.before) == pytest.approx(values(job.xva), abs=1e-4)


def test_an_unwind_takes_the_paths_of_the_opposite_trade():
    booked = [*THREE_FACTORS, swap("R", direction="receive_fixed", notional=6e6)]
    unwind = run(chosen(body(*booked, removed_trades=["R"])), "quote")
    offset = run(chosen(body(*booked, new_trades=[swap("P", direction="pay_fixed", notional=6e6)])), "quote")
    assert unwind.provenance.paths == offset.provenance.paths
    assert unwind.upfront_charge == pytest.approx(offset.upfront_charge, abs=1e-4)


def test_the_error_of_effective_epe_is_its_scatter_over_samples():
    dates = np.array([0, 30, 100, 200, 365, 500])
    means = np.array([0.0, 4.0, 9.0, 2.0, 14.0, 30.0])[:, None]
    samples = means + np.random.default_rng(1).normal(0, 1, (400, len(dates), REPLICATES))
    estimates = [effective_epe_estimate(dates, each, paths=REPLICATES, last_day=900) for each in samples]
    assert estimates[0].value == pytest.approx(effective_epe(dates, samples[0].mean(axis=1), 900))
    scatter = np.std([each.value for each in estimates])
    assert np.mean([each.standard_error for each in estimates]) == pytest.approx(scatter, rel=0.1)


def test_a_tolerance_that_the_cost_limit_forbids_is_a_warning():
    request = XvaRequest.model_validate(chosen(body(*THREE_FACTORS), tolerance=1e-5))
    result = xva.run(request, Context(cost_limit=2.5 * xva.check(request)))
    assert result.provenance.paths == 4096
    assert [each for each in result.warnings if "after 4,096 paths a standard error is still" in each]


@pytest.mark.parametrize(
    ("simulation", "message"),
    [
        (None, "/simulation: Input should be an object"),
        ({"grid": []}, "/simulation/grid: List should have at least 1 item, not 0"),
    ],
)
def test_a_simulation_of_the_wrong_shape_is_refused_in_jsons_words(simulation, message):
    with pytest.raises(InputError, match=message):
        validate(XvaRequest, body(*BOOK) | {"simulation": simulation})


def test_paths_and_a_tolerance_are_refused_together():
    with pytest.raises(InputError, match="not both"):
        run(chosen(body(*BOOK), paths=2048, tolerance=0.01))


def test_the_error_of_a_quantile_is_near_the_closed_form_for_normal_draws():
    paths = 8192
    quantile = UpperQuantile(0.95, dates=200, paths=4 * paths)
    quantile.add(np.random.default_rng(1).normal(size=(200, paths)))
    exact = np.sqrt(0.95 * 0.05 / paths) / norm.pdf(norm.ppf(0.95))
    assert 1 < quantile.result().standard_error.mean() / exact < 1.2
