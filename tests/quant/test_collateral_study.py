"""A collateral study shares its work between cases, and each case is still the job with those terms."""

from collections import Counter

import pytest

from app.analytics import collateral_study
from app.analytics.context import Context
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.xva import sweep
from app.schemas.parsing import validate
from app.schemas.studies import CollateralStudyRequest
from tests.support.requests import CAPITAL, PRODUCTS, WITH_SIMM, request, run

PATHS = 1100  # two whole blocks and part of a third
THRESHOLDS = [0, 1e5, 5e7]
RATINGS = [{"name": "weak", "credit": "ACME"}, {"name": "strong", "credit": "BANK"}]
TRADES = [PRODUCTS["term swap"], PRODUCTS["fx option"]]
IMM = CAPITAL | {"ead_method": "imm"}


def job(*, csa=WITH_SIMM, wrong_way=None, counterparty="ACME", paths=PATHS, **changes):
    body = request(*TRADES, csa=csa, paths=paths, grid="6M", **changes)
    body["netting_set"] |= {"wrong_way": wrong_way, "counterparty": counterparty}
    return body


def study(progress=lambda share: None, **changes):
    body = job(**changes) | {"initial_margin_thresholds": THRESHOLDS, "ratings": RATINGS}
    return collateral_study.run(validate(CollateralStudyRequest, body, ""), Context(progress=progress))


@pytest.fixture
def simm_counts(monkeypatch):
    """How often SIMM is computed on each block, by its first path."""
    counts = Counter()
    margins = SimmOnPaths.margins

    def counted(self, block, rows):
        counts[block.paths.first] += 1
        return margins(self, block, rows)

    monkeypatch.setattr(SimmOnPaths, "margins", counted)
    return counts


def test_simm_is_computed_once_though_nothing_is_kept(simm_counts, monkeypatch):
    monkeypatch.setattr(collateral_study, "KEPT_BYTES", 0)
    monkeypatch.setattr(sweep, "_KEPT_MARGIN_BYTES", 0)
    shares = []
    assert len(study(shares.append).cases) == len(THRESHOLDS) * len(RATINGS)
    assert simm_counts == {0: 1, 512: 1, 1024: 1}
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    "changes",
    [{"paths": None}, {"capital": IMM}, {"wrong_way": {"hazard_sensitivity": 1e-7}}],
    ids=["chosen paths", "imm", "wrong way"],
)
def test_simm_is_computed_once_over_several_passes(changes, simm_counts):
    study(**changes)
    assert set(simm_counts.values()) == {1}


def test_margins_that_do_not_fit_are_computed_again_to_the_same_figures(simm_counts, monkeypatch):
    expected = study().cases
    simm_counts.clear()
    monkeypatch.setattr(sweep, "_MOST_DATES_AT_A_TIME", 1)
    monkeypatch.setattr(sweep, "_KEPT_MARGIN_BYTES", 0)
    assert study().cases == expected
    assert set(simm_counts.values()) == {len(expected)}


@pytest.mark.parametrize(
    "changes",
    [{"capital": CAPITAL}, {"capital": IMM}, {"wrong_way": {"fx_jumps": {"USD": 0.3}}}],
    ids=["sa-ccr", "imm", "fx jump"],
)
def test_each_case_is_the_job_with_its_terms(changes):
    credit_of = {rating["name"]: rating["credit"] for rating in RATINGS}
    for case in study(**changes).cases:
        margin = WITH_SIMM["initial_margin"] | {"threshold": case.initial_margin_threshold}
        alone = run(job(csa=WITH_SIMM | {"initial_margin": margin}, counterparty=credit_of[case.rating], **changes))
        expected = {name: estimate.value for name, estimate in alone.xva if estimate}
        assert {name: estimate.value for name, estimate in case.xva if estimate} == pytest.approx(expected, rel=1e-10)
