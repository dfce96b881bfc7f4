"""SA-CCR's add-ons for trades in supervisory terms: each trade's effective notional, and each hedging set's add-on."""

import re
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from app.quant.capital import sa_ccr
from app.quant.capital.sa_ccr import SUPERVISORY_PARAMETERS, Margining, SupervisoryParameters
from app.schemas.errors import InputError, suggest
from app.schemas.sa_ccr import AssetClass, Component, HedgingSet, SupervisoryTrade, TradeAddOn


class AddOnBreakdown(NamedTuple):
    """A netting set's add-on, in its parts."""

    trades: list[TradeAddOn]
    hedging_sets: list[HedgingSet]

    @property
    def total(self) -> float:
        """The aggregate add-on: hedging sets do not offset each other."""
        return sum(hedging_set.add_on for hedging_set in self.hedging_sets)


class _HedgingSetKey(NamedTuple):
    """Basis and volatility transactions form hedging sets of their own."""

    asset_class: AssetClass
    name: str
    transaction: str

    @property
    def title(self) -> str:
        return self.name if self.transaction == "plain" else f"{self.name} ({self.transaction})"


class _Placement(NamedTuple):
    """Where a trade's effective notional is summed."""

    hedging_set: _HedgingSetKey
    component: str  # within it: a maturity bucket, the currency pair, a name or a commodity type
    sign: int = 1  # -1 if the hedging set quotes the trade's currency pair the other way round


def add_on_breakdown(
    trades: Sequence[SupervisoryTrade], buckets: Sequence[int], margining: Margining | None
) -> AddOnBreakdown:
    """Return the add-ons in the currency of the notionals, or refuse the first trade whose terms do not fit together.

    Args:
        buckets: each trade's maturity bucket, as a position in `sa_ccr.BUCKETS`.
    """
    rows = []
    notionals: dict[_HedgingSetKey, dict[str, float]] = defaultdict(lambda: defaultdict(float))  # then by component
    known_parameters: dict[AssetClass, dict[str, SupervisoryParameters]] = defaultdict(dict)  # likewise
    for number, trade in enumerate(trades):
        at = f"/trades/{number}"
        parameters = _parameters(trade, at)
        _check_fields(trade, at)
        placement = _placement(trade, bucket=buckets[number], earlier_sets=notionals, at=at)
        earlier_parameters = known_parameters[trade.asset_class].setdefault(placement.component, parameters)
        if parameters != earlier_parameters:
            raise InputError(f"{at}/subclass", f"differs from that of an earlier trade on {placement.component}")

        delta = placement.sign * _supervisory_delta(trade, parameters.volatility, at)
        row = _trade_add_on(trade, hedging_set=placement.hedging_set.title, delta=delta, margining=margining)
        notionals[placement.hedging_set][placement.component] += row.effective_notional
        rows.append(row)
    hedging_sets = [_hedging_set(key, notionals[key], known_parameters[key.asset_class]) for key in notionals]
    return AddOnBreakdown(rows, hedging_sets)


def end_years(trade: SupervisoryTrade) -> float:
    """Return SA-CCR's E, the end of the period that a trade refers to. Unless it is stated, it is the maturity."""
    return trade.maturity_years if trade.end_years is None else trade.end_years


def _trade_add_on(
    trade: SupervisoryTrade, *, hedging_set: str, delta: float, margining: Margining | None
) -> TradeAddOn:
    duration = None
    adjusted_notional = trade.notional
    if trade.asset_class in ("interest_rate", "credit"):
        duration = sa_ccr.supervisory_duration(trade.start_years, end_years(trade))
        adjusted_notional = trade.notional * duration
    if margining is None:
        maturity_factor = sa_ccr.unmargined_maturity_factor(trade.maturity_years)
    else:
        maturity_factor = margining.maturity_factor
    return TradeAddOn(
        id=trade.id,
        asset_class=trade.asset_class,
        hedging_set=hedging_set,
        supervisory_duration=duration,
        adjusted_notional=adjusted_notional,
        delta=delta,
        maturity_factor=maturity_factor,
        effective_notional=delta * adjusted_notional * maturity_factor,
    )


def _hedging_set(
    key: _HedgingSetKey, notionals: Mapping[str, float], parameters: Mapping[str, SupervisoryParameters]
) -> HedgingSet:
    """Aggregate a hedging set, given the effective notional and the parameters of each component."""
    scale = sa_ccr.TRANSACTION_SCALE[key.transaction]
    components = [
        Component(name=name, effective_notional=notional, add_on=scale * parameters[name].factor * notional)
        for name, notional in notionals.items()
    ]
    effective_notional = _effective_notional(key.asset_class, notionals)
    if effective_notional is None:
        add_on = sa_ccr.one_factor_add_on((part.add_on, parameters[part.name].correlation) for part in components)
    else:
        factor = parameters[components[0].name].factor  # the same for all
        add_on = scale * factor * abs(effective_notional)
    return HedgingSet(
        asset_class=key.asset_class,
        name=key.title,
        effective_notional=effective_notional,
        add_on=add_on,
        components=components,
    )


def _effective_notional(asset_class: AssetClass, by_component: Mapping[str, float]) -> float | None:
    """Return a rate or FX hedging set's. The other asset classes have none: they aggregate add-ons instead."""
    if asset_class == "interest_rate":
        short, medium, long = [by_component.get(bucket, 0.0) for bucket in sa_ccr.BUCKETS]
        return sa_ccr.rate_notional(short, medium, long)
    if asset_class == "fx":
        return sum(by_component.values())
    return None


def _parameters(trade: SupervisoryTrade, at: str) -> SupervisoryParameters:
    by_subclass = SUPERVISORY_PARAMETERS[trade.asset_class]
    if trade.subclass in by_subclass:
        return by_subclass[trade.subclass]
    subclasses = [name for name in by_subclass if name is not None]
    if not subclasses:
        raise InputError(f"{at}/subclass", "is not used here")
    suggestion = suggest(trade.subclass or "", subclasses)
    raise InputError(f"{at}/subclass", f"must be one for {trade.asset_class}{suggestion}")


def _check_fields(trade: SupervisoryTrade, at: str) -> None:
    """Rate and FX trades name a hedging set, and the others an entity. A basis trade always names its hedging set."""
    if end_years(trade) < trade.start_years:
        raise InputError(f"{at}/start_years", "is after the end")

    def check(field: str, value: str | None, *, is_required: bool) -> None:
        if is_required and value is None:
            raise InputError(f"{at}/{field}", f"is required for this {trade.asset_class} trade")
        if not is_required and value is not None:
            raise InputError(f"{at}/{field}", f"is not used for this {trade.asset_class} trade")

    is_rate_or_fx = trade.asset_class in ("interest_rate", "fx")
    check("entity", trade.entity, is_required=not is_rate_or_fx)
    check("hedging_set", trade.hedging_set, is_required=is_rate_or_fx or trade.transaction == "basis")


def _placement(trade: SupervisoryTrade, *, bucket: int, earlier_sets: Container[_HedgingSetKey], at: str) -> _Placement:
    key = _HedgingSetKey(trade.asset_class, _hedging_set_name(trade), trade.transaction)
    if trade.asset_class == "interest_rate":
        return _Placement(key, sa_ccr.BUCKETS[bucket])
    if trade.asset_class != "fx":
        return _Placement(key, str(trade.entity))

    # A currency pair is quoted as the first trade on it has it.
    pair = key.name
    if not re.fullmatch("[A-Z]{6}", pair):
        raise InputError(f"{at}/hedging_set", "must be a pair of currencies, such as EURUSD")
    inverse = _HedgingSetKey("fx", pair[3:] + pair[:3], trade.transaction)
    if inverse in earlier_sets and inverse != key:
        return _Placement(inverse, inverse.name, sign=-1)
    return _Placement(key, pair)


def _hedging_set_name(trade: SupervisoryTrade) -> str:
    if trade.hedging_set is not None:
        return trade.hedging_set
    if trade.asset_class == "commodity":
        return "energy" if trade.subclass in ("electricity", "oil_gas") else str(trade.subclass)
    return trade.asset_class


def _supervisory_delta(trade: SupervisoryTrade, volatility: float, at: str) -> float:
    """Return 1 for a linear trade, Black's delta for an option or CRE52's for a tranche; negated if short."""
    sign = 1.0 if trade.direction == "long" else -1.0
    option = trade.option
    tranche = trade.tranche
    if tranche is not None:
        if trade.asset_class != "credit" or option is not None:
            raise InputError(f"{at}/tranche", "applies only to a credit trade that is no option")
        return sign * 15 / ((1 + 14 * tranche.attachment) * (1 + 14 * tranche.detachment))
    if option is None:
        return sign

    shift = option.shift
    if shift is None:
        shift = sa_ccr.rate_shift(option.forward, option.strike) if trade.asset_class == "interest_rate" else 0.0
    forward = option.forward + shift
    strike = option.strike + shift
    if forward <= 0 or strike < 0:
        raise InputError(f"{at}/option/shift", "must make the forward and the strike positive")
    is_call = option.type == "call"
    years = option.expiry_years
    return sign * sa_ccr.bought_delta(is_call, forward=forward, strike=strike, years=years, volatility=volatility)
