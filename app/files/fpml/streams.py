"""An FpML `swapStream` or `capFloorStream`, as legs."""

from datetime import date

from app.files.codes import day_count_named
from app.files.fpml.context import Context, frequency_of, money
from app.files.fpml.floating import days_before, floating_terms, index_of
from app.files.fpml.periods import StreamDates, stream_dates
from app.files.leg_rules import Json, opposite, stepped, without_defaults
from app.files.xml_nodes import Node, UnsupportedError, flag, iso_date, number, one_of
from app.quant.dates.days import step_of

Steps = tuple[float, list[tuple[date, float]]]  # a first value, and those from later dates
_COMPOUNDING = one_of(Flat="flat", Straight="straight", SpreadExclusive="spread_exclusive", **{"None": "none"})
_LOWEST_RATE = one_of(
    NegativeInterestRateMethod=None, ZeroInterestRateMethod="zero", ZeroInterestRateExcludingSpreadMethod="spread"
)
_EXCHANGES = {
    "initialExchange": "initial_exchange",
    "intermediateExchange": "intermediate_exchanges",
    "finalExchange": "final_exchange",
}
_LIMITS = {"capRateSchedule": "cap", "floorRateSchedule": "floor"}


def stream_legs(stream: Node, context: Context, *, options_only: bool = False) -> list[Json]:
    """Return the stream's leg, and one more for each cap or floor that is not a limit on its coupons."""
    amount = stream.need("calculationPeriodAmount")
    calculation = amount.find("calculation")
    if calculation is not None and calculation.find("inflationRateCalculation") is not None:
        raise UnsupportedError("inflation trades are not supported")
    dates = stream_dates(stream, context)
    leg = {"direction": "pay" if context.bank_is(stream, "payer", "receiver") else "receive"} | dates.fields
    rate = None
    if calculation is None:
        known = amount.need("knownAmountSchedule")
        leg |= _known_amounts(known, leg)
    else:
        leg |= _notionals(calculation, leg, dates, context=context)
        leg["day_count"] = calculation.get("dayCountFraction", day_count_named)
        rate = calculation.find("floatingRateCalculation")
        leg |= _rates(calculation, rate, stream, leg=leg, dates=dates, context=context)
    leg |= _stubs(stream, leg)
    leg |= _settlement(stream, leg, context)
    if (exchanges := stream.find("principalExchanges")) is not None:
        leg |= {ours: exchanges.read(theirs, flag) or False for theirs, ours in _EXCHANGES.items()}
    _check_cashflows(stream)
    legs = [leg] if rate is None else _with_limits(leg, rate, stream, options_only=options_only)
    return [without_defaults(each) for each in legs]


def steps_of(node: Node) -> Steps:
    steps = [(step.get("stepDate", iso_date), step.get("stepValue", number)) for step in node.all("step")]
    return node.get("initialValue", number), steps


def _known_amounts(known: Node, leg: Json) -> Json:
    """The amounts are those of the payment periods, however many calculation periods each has."""
    fields = {"currency": known.get("currency", str), "calculation_frequency": None, "calculation_dates": None}
    return fields | stepped("fixed_amount", *steps_of(known), leg=leg)


def _notionals(calculation: Node, leg: Json, dates: StreamDates, *, context: Context) -> Json:
    if (linked := calculation.find("fxLinkedNotionalSchedule")) is not None:
        return _resetting_notional(linked, leg, context)
    schedule = calculation.need("notionalSchedule")
    own = schedule.need("notionalStepSchedule")
    first, steps = steps_of(own)
    if (rule := schedule.find("notionalStepParameters")) is not None:
        steps = steps or _steps_by_rule(rule, first, dates)
        rule.skip()
    return {"currency": own.get("currency", str)} | stepped("notional", first, steps, leg=leg)


def _steps_by_rule(rule: Node, first: float, dates: StreamDates) -> list[tuple[date, float]]:
    every = step_of(frequency_of(rule.need("stepFrequency"))).about_days / (
        step_of(dates.calculation_frequency).about_days or 1
    )
    since = rule.get("firstNotionalStepDate", iso_date)
    until = rule.get("lastNotionalStepDate", iso_date)
    share = rule.read("notionalStepRate", number)
    is_of_previous = rule.read("stepRelativeTo", one_of(Initial=False, Previous=True))
    notional = first
    steps = []
    for day in [each for each in dates.calculation if since <= each <= until][:: max(round(every), 1)]:
        notional += (
            rule.get("notionalStepAmount", number) if share is None else share * (notional if is_of_previous else first)
        )
        steps.append((day, notional))
    return steps


def _resetting_notional(linked: Node, leg: Json, context: Context) -> Json:
    constant = context.target(linked.need("constantNotionalScheduleReference"))
    constant = constant.find("notionalStepSchedule") or constant
    fixing = linked.need("varyingNotionalFixingDates")
    reset = {
        "currency": constant.get("currency", str),
        "fixing_lag": days_before(fixing),
        "calendar": context.adjustment(fixing).calendar,
    }
    exchanges = linked.need("varyingNotionalInterimExchangePaymentDates")
    if exchanges.get("periodMultiplier", number):
        raise UnsupportedError("an offset in varyingNotionalInterimExchangePaymentDates is not supported")
    exchanges.skip()
    return {
        "currency": linked.get("varyingNotionalCurrency", str),
        "notional": linked.read("initialValue", number),
        "fx_reset": reset | stepped("notional", *steps_of(constant), leg=leg),
    }


def _rates(
    calculation: Node, rate: Node | None, stream: Node, *, leg: Json, dates: StreamDates, context: Context
) -> Json:
    compounding = calculation.read("compoundingMethod", _COMPOUNDING)
    fields: Json = {"compounding": (compounding or "none") if dates.has_sub_periods else None}
    if rate is None:
        fields |= stepped("fixed_rate", *steps_of(calculation.need("fixedRateSchedule")), leg=leg)
        if (future_value := calculation.find("futureValueNotional")) is not None:  # what annual compounding gives
            future_value.skip()
            fields["compounding"] = "annual"
        return fields
    fields |= floating_terms(rate, stream, dates, context=context)
    if fields.get("reset_frequency"):
        fields["compounding"] = fields["compounding"] or compounding
    for theirs, ours in (("spreadSchedule", "spread"), ("floatingRateMultiplierSchedule", "gearing")):
        if (schedule := rate.find(theirs)) is not None:
            fields |= stepped(ours, *steps_of(schedule), leg=leg)
    return fields


def _with_limits(leg: Json, rate: Node, stream: Node, *, options_only: bool) -> list[Json]:
    """A cap that the payer has bought limits the coupon, as does a floor that the receiver has. Any other is a leg."""
    coupons = dict(leg)
    options = []
    lowest = rate.read("negativeInterestRateTreatment", _LOWEST_RATE)
    if lowest is not None and not options_only:
        coupons |= {"floor": 0.0} if lowest == "zero" else _with_spread("floor", (0.0, []), leg)
    plain = {name: value for name, value in leg.items() if name not in _EXCHANGES.values()}
    for theirs, ours in _LIMITS.items():
        for schedule in rate.all(theirs):
            limit = _with_spread(ours, steps_of(schedule), leg)
            is_receivers = _is_receivers(schedule, stream, by_default=options_only or ours == "floor")
            if not options_only and is_receivers == (ours == "floor") and ours not in coupons:
                coupons |= limit
            else:
                options.append((plain if is_receivers else opposite(plain)) | limit | {"options_only": True})
    if options_only and not options:
        raise UnsupportedError("a capFloorStream has neither a capRateSchedule nor a floorRateSchedule")
    return options if options_only else [coupons, *options]


def _is_receivers(schedule: Node, stream: Node, *, by_default: bool) -> bool:
    """Return whether the stream's receiver has bought a cap or a floor."""
    for seller in schedule.all("seller"):
        seller.skip()
    buyer = schedule.find("buyer")
    if buyer is None:
        return by_default
    if buyer.content:
        return buyer.value(one_of(Receiver=True, Payer=False))
    return buyer.attribute("href") == stream.need("receiverPartyReference").attribute("href")


def _with_spread(name: str, strikes: Steps, leg: Json) -> Json:
    """FpML's strikes are on the rate before its spread, and a leg's limits on the rate with it."""
    spreads: dict[date, float] = {date.fromisoformat(day): spread for day, spread in leg.get("spreads", {}).items()}
    strike, later = strikes
    spread: float = leg.get("spread", 0.0)
    first = strike + spread
    steps = []
    for day in sorted({*spreads, *dict(later)}):
        strike = dict(later).get(day, strike)
        spread = spreads.get(day, spread)
        steps.append((day, round(strike + spread, 15)))
    return stepped(name, round(first, 15), steps, leg=leg)


def _stubs(stream: Node, leg: Json) -> Json:
    fields: Json = {}
    for theirs, ours in (("initialStub", "front_stub"), ("finalStub", "back_stub")):
        stub = stream.find(f"stubCalculationPeriodAmount/{theirs}")
        if stub is None:
            continue
        for name in ("stubStartDate", "stubEndDate"):  # which repeat the schedule's
            for each in stub.all(name):
                each.skip()
        if (amount := stub.find("stubAmount")) is not None:
            agreed_amount = money(amount)
            if agreed_amount.pop("currency") != leg["currency"]:
                raise UnsupportedError(
                    f"a stubAmount in another currency than its stream's {leg['currency']} is not supported"
                )
            fields[ours] = agreed_amount
        elif (agreed := stub.read("stubRate", number)) is not None:
            fields[ours] = {"rate": agreed}
        else:
            fields[ours] = _stub_indices(stub, leg)
    return fields


def _stub_indices(stub: Node, leg: Json) -> Json | None:
    names = []
    for rate in stub.all("floatingRate"):
        names.append(index_of(rate.get("floatingRateIndex", str), rate.find("indexTenor")))
        for theirs, ours, usual in (
            ("spreadSchedule", "spread", 0.0),
            ("floatingRateMultiplierSchedule", "gearing", 1.0),
        ):
            if (own := rate.find(theirs)) is not None and steps_of(own) != (leg.get(ours, usual), []):
                raise UnsupportedError(f"a stub with a {theirs} other than its stream's is not supported")
    if len(names) > 2:
        raise UnsupportedError("a stub has more than two floating rates")
    is_overnight = "fixing_lag" not in leg
    if not names or (is_overnight and set(names) == {leg.get("index")}):
        return None
    return {"index": names[0], "interpolated_index": names[1] if names[1:] and names[1] != names[0] else None}


def _settlement(stream: Node, leg: Json, context: Context) -> Json:
    provision = stream.find("settlementProvision")
    if provision is None:
        return {}
    currency = provision.get("settlementCurrency", str)
    terms = provision.find("nonDeliverableSettlement")
    if currency == leg["currency"]:
        provision.skip()
        return {}
    fields: Json = {"settlement_currency": currency}
    if terms is not None:
        terms.text("referenceCurrency")
        fixing = terms.need("fxFixingDate")
        fields |= {
            "settlement_fixing_lag": days_before(fixing),
            "settlement_fixing_calendar": context.adjustment(fixing).calendar,
        }
        fixing.skip()
    return fields


def _check_cashflows(stream: Node) -> None:
    """Cash flows that repeat the parameters say nothing more. Any others would overrule them."""
    for cashflows in stream.all("cashflows"):
        if cashflows.read("cashflowsMatchParameters", flag) is False:
            raise UnsupportedError("cashflows that do not match the stream's parameters are not supported")
        cashflows.skip()
