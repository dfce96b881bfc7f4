"""A netting set's sensitivities as the CRIF rows that a counterparty or a reconciliation service expects."""

from app.quant.curves.market_view import MarketView
from app.quant.margin.crif.risk_factors import RATE_BUCKETS
from app.quant.margin.simm import Simm
from app.schemas.errors import InputError
from app.schemas.margin import CrifRow, NettingSetCrif, Sensitivity, SimmResult


def netting_set_crif(margin: SimmResult, *, simm: Simm, market: MarketView, portfolio_id: str) -> NettingSetCrif:
    """Return the sensitivities behind a margin, in the base currency and in US dollars at today's rate."""
    assert margin.sensitivities is not None
    if not market.has_fx_rate("USD"):
        raise InputError(f"{market.root}/fx_rates", "has no rate for USD, in which CRIF states its amounts")
    per_usd = market.fx_spot("USD")

    rows = []
    for each in margin.sensitivities or [_no_risk(margin.currency)]:
        bucket = each.bucket
        if each.risk_type == "Risk_IRCurve":
            bucket = RATE_BUCKETS.get(simm.interest_rate.volatility_group(each.qualifier), "")
        row = CrifRow(
            PortfolioID=portfolio_id,
            ProductClass=each.product_class,
            RiskType=each.risk_type,
            Qualifier=each.qualifier,
            Bucket=bucket,
            Label1=each.label1,
            Label2=each.label2,
            Amount=each.amount,
            AmountCurrency=margin.currency,
            AmountUSD=each.amount / per_usd,
            IMModel="SIMM",
        )
        rows.append(row)
    return NettingSetCrif(
        as_of=margin.as_of,
        version=simm.parameters.version,
        calculation_currency=margin.currency,
        crif=rows,
        warnings=margin.warnings,
    )


def _no_risk(currency: str) -> Sensitivity:
    """Return the one row of a netting set without risk: a file with none would not say whose it is."""
    labels = {"bucket": "", "label1": "", "label2": ""}
    return Sensitivity(product_class="RatesFX", risk_type="Risk_FX", qualifier=currency, amount=0.0, **labels)
