"""SA-CCR for trades in supervisory terms, with every intermediate."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from app.quant.capital import sa_ccr
from app.quant.capital.sa_ccr import SUPERVISORY_PARAMETERS, Margining, SupervisoryParameters
from app.schemas.errors import InputError, suggest
from app.schemas.sa_ccr import AssetClass, Component, HedgingSet, SaCcrResult, SupervisoryTrade, TradeAddOn


def report(
    trades: Sequence[SupervisoryTrade],
    *,
    collateral: float = 0.0,
    margining: Margining | None = None,
    independent: float = 0.0,
    buckets: Sequence[int] | None = None,
) -> SaCcrResult:
    """`buckets` has each trade's maturity bucket, where its dates are known: years alone cannot tell a leap day."""
    if buckets is None:
        buckets = [sa_ccr.maturity_bucket(_end_years(trade)) for trade in trades]
    value = math.fsum(trade.value for trade in trades)
    rows, sets = _add_ons(trades, buckets, margining)
    add_on = sum(each.add_on for each in sets)
    uncovered = value - collateral
    unmargined = sa_ccr.exposure_at_default(
        uncovered, sum(each.add_on for each in _add_ons(trades, buckets, None)[1]) if margining else add_on
    )
    multiplier = sa_ccr.multiplier(uncovered, add_on)
    return SaCcrResult(
        ead=min(
            sa_ccr.exposure_at_default(uncovered, add_on=add_on, margining=margining, independent=independent),
            unmargined,
        ),
        value=value,
        collateral=collateral,
        replacement_cost=sa_ccr.replacement_cost(uncovered, margining, independent),
        add_on=add_on,
        multiplier=multiplier,
        pfe=multiplier * add_on,
        margined=margining is not None,
        margin_period_days=margining.period_days if margining else None,
        unmargined_ead=unmargined,
        asset_classes=by_asset_class(sets),
        hedging_sets=sets,
        trades=rows,
        warnings=[],
    )


def by_asset_class(sets: Sequence[HedgingSet]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for each in sets:
        totals[each.asset_class] += each.add_on
    return totals


def _end_years(trade: SupervisoryTrade) -> float:
    return trade.maturity_years if trade.end_years is None else trade.end_years


def _add_ons(
    trades: Sequence[SupervisoryTrade], buckets: Sequence[int], margining: Margining | None
) -> tuple[list[TradeAddOn], list[HedgingSet]]:
    rows = []
    sums: dict[tuple[AssetClass, str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    parameters: dict[tuple[str, str], SupervisoryParameters] = {}
    for number, trade in enumerate(trades):
        at = f"/trades/{number}"
        terms = _parameters(trade, at)
        end = _end_years(trade)
        if end < trade.start_years:
            raise InputError(f"{at}/start_years", "is after the end")
        name, component, orientation = _place(trade, bucket=buckets[number], known=sums, at=at)
        if parameters.setdefault((trade.asset_class, component), terms) != terms:
            raise InputError(f"{at}/subclass", f"differs from that of an earlier trade on {component}")
        duration = (
            sa_ccr.supervisory_duration(trade.start_years, end)
            if trade.asset_class in ("interest_rate", "credit")
            else None
        )
        adjusted = trade.notional * (duration or 1.0)
        delta = orientation * _delta(trade, terms, at)
        factor = margining.maturity_factor if margining else sa_ccr.unmargined_maturity_factor(trade.maturity_years)
        sums[trade.asset_class, name, trade.transaction][component] += delta * adjusted * factor
        rows.append(
            TradeAddOn(
                id=trade.id,
                asset_class=trade.asset_class,
                hedging_set=_title(name, trade.transaction),
                supervisory_duration=duration,
                adjusted_notional=adjusted,
                delta=delta,
                maturity_factor=factor,
                effective_notional=delta * adjusted * factor,
            )
        )
    return rows, [_hedging_set(*key, notionals, parameters) for key, notionals in sums.items()]


def _title(name: str, transaction: str) -> str:
    return name if transaction == "plain" else f"{name} ({transaction})"


def _hedging_set(
    asset_class: AssetClass,
    name: str,
    transaction: str,
    notionals: dict[str, float],
    parameters: dict[tuple[str, str], SupervisoryParameters],
) -> HedgingSet:
    terms = [parameters[asset_class, each] for each in notionals]
    scale = sa_ccr.TRANSACTION_SCALE[transaction]
    components = [
        Component(name=each, effective_notional=notional, add_on=scale * own.factor * notional)
        for (each, notional), own in zip(notionals.items(), terms, strict=True)
    ]
    notional = None
    if asset_class == "interest_rate":
        notional = sa_ccr.rate_notional(*(notionals.get(bucket, 0.0) for bucket in sa_ccr.BUCKETS))
    elif asset_class == "fx":
        notional = sum(notionals.values())
    if notional is None:
        add_on = sa_ccr.one_factor_add_on(
            (each.add_on, own.correlation) for each, own in zip(components, terms, strict=True)
        )
    else:
        add_on = scale * terms[0].factor * abs(notional)
    return HedgingSet(
        asset_class=asset_class,
        name=_title(name, transaction),
        effective_notional=notional,
        add_on=add_on,
        components=components,
    )


def _parameters(trade: SupervisoryTrade, at: str) -> SupervisoryParameters:
    table = SUPERVISORY_PARAMETERS[trade.asset_class]
    if trade.subclass not in table:
        known = [name for name in table if name]
        raise InputError(
            f"{at}/subclass",
            f"must be one for {trade.asset_class}{suggest(trade.subclass or '', known)}"
            if known
            else "is not used here",
        )
    return table[trade.subclass]


def _place(
    trade: SupervisoryTrade, bucket: int, known: dict[tuple[AssetClass, str, str], dict[str, float]], at: str
) -> tuple[str, str, int]:
    """Return the hedging set, the component within it, and -1 if an FX pair is quoted the other way round."""
    by_set = trade.asset_class in ("interest_rate", "fx")
    for name, is_needed in (("entity", not by_set), ("hedging_set", by_set or trade.transaction == "basis")):
        if (getattr(trade, name) is not None) != is_needed:
            raise InputError(
                f"{at}/{name}", f"is {'required' if is_needed else 'not used'} for this {trade.asset_class} trade"
            )
    name = trade.hedging_set or trade.asset_class
    if trade.asset_class == "interest_rate":
        return name, sa_ccr.BUCKETS[bucket], 1
    if trade.asset_class == "fx":
        if not re.fullmatch("[A-Z]{6}", name):
            raise InputError(f"{at}/hedging_set", "must be a pair of currencies, such as EURUSD")
        inverse = name[3:] + name[:3]
        return (
            (inverse, inverse, -1)
            if ("fx", inverse, trade.transaction) in known and inverse != name
            else (name, name, 1)
        )
    if trade.asset_class == "commodity" and trade.hedging_set is None:
        name = "energy" if trade.subclass in ("electricity", "oil_gas") else str(trade.subclass)
    return name, str(trade.entity), 1


def _delta(trade: SupervisoryTrade, terms: SupervisoryParameters, at: str) -> float:
    sign = 1.0 if trade.direction == "long" else -1.0
    option = trade.option
    if trade.tranche is not None:
        if trade.asset_class != "credit" or option is not None:
            raise InputError(f"{at}/tranche", "applies only to a credit trade that is no option")
        return sign * 15 / ((1 + 14 * trade.tranche.attachment) * (1 + 14 * trade.tranche.detachment))
    if option is None:
        return sign
    shift = option.shift
    if shift is None:
        shift = sa_ccr.rate_shift(option.forward, option.strike) if trade.asset_class == "interest_rate" else 0.0
    if option.forward + shift <= 0 or option.strike + shift < 0:
        raise InputError(f"{at}/option/shift", "must make the forward and the strike positive")
    return sign * sa_ccr.bought_delta(
        option.type == "call",
        forward=option.forward + shift,
        strike=option.strike + shift,
        years=option.expiry_years,
        volatility=terms.volatility,
    )
