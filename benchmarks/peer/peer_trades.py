"""Turns the request's trades into ORE trades.

Documents are nested dicts: a key is an element, a list repeats it, "@name" is an attribute and
"#" is the element's text.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta

from peer_request import (
    OVERNIGHT,
    Job,
    Json,
    UnsupportedError,
    check_fields,
    choice,
    number,
    to_date,
)


@dataclass(frozen=True)
class Index:
    ore_name: str
    calendar: str
    float_frequency: str
    float_day_count: str
    fixed_day_count: str
    payment_lag: int


INDICES = {
    "EUR-EURIBOR-6M": Index("EUR-EURIBOR-6M", "TARGET", "6M", "ACT/360", "30/360", 0),
    "EUR-EURIBOR-3M": Index("EUR-EURIBOR-3M", "TARGET", "3M", "ACT/360", "30/360", 0),
    "EUR-ESTR": Index("EUR-ESTER", "TARGET", "1Y", "ACT/360", "ACT/360", 1),
    "USD-SOFR": Index("USD-SOFR", "US-SOFR", "1Y", "ACT/360", "ACT/360", 2),
    "GBP-SONIA": Index("GBP-SONIA", "UK", "1Y", "ACT/365F", "ACT/365F", 0),
    "JPY-TONA": Index("JPY-TONAR", "JP", "1Y", "ACT/365F", "ACT/365F", 2),
}
CALENDARS = ("TARGET", "US-SOFR", "UK", "JP")
FREQUENCIES = ("1M", "3M", "6M", "12M", "1Y")
DAY_COUNTS = {
    "ACT/360": "A360",
    "ACT/365F": "A365F",
    "30/360": "30/360 (Bond Basis)",
    "30E/360": "30E/360",
}
ROLLS = {"modified_following": "MF", "following": "F", "preceding": "P", "unadjusted": "U"}
SWAP_FIELDS = "currency notional start maturity direction fixed_rate index"
SWAP_OVERRIDES = (
    "fixed_frequency fixed_day_count float_frequency spread calendar business_day_convention payment_lag notionals"
)


@dataclass(frozen=True)
class Schedule:
    start: date
    end: date
    calendar: str
    roll: str
    payment_lag: int

    def leg(self, payer: bool, currency: str, frequency: str, day_count: str, at: str) -> Json:
        rules = {
            "StartDate": self.start,
            "EndDate": self.end,
            "Tenor": choice(frequency, FREQUENCIES, at),
            "Calendar": self.calendar,
            "Convention": self.roll,
            "Rule": "Backward",
            "EndOfMonth": False,
        }
        return {
            "Payer": payer,
            "Currency": currency,
            "DayCounter": DAY_COUNTS[choice(day_count, DAY_COUNTS, at)],
            "PaymentConvention": self.roll,
            "PaymentCalendar": self.calendar,
            "PaymentLag": self.payment_lag,
            "ScheduleData": {"Rules": rules},
        }


@dataclass
class Book:
    """ORE trades in the request's order, and what pricing them needs."""

    job: Job
    trades: list[Json] = field(default_factory=list)
    last_flow: date = date.min
    plain_term_swaps: bool = True  # every swap is on a term index without a spread
    swaption_currencies: set[str] = field(default_factory=set)
    has_bermudan: bool = False
    exercise_dates: set[date] = field(default_factory=set)
    fx_expiries: dict[tuple[str, str], set[date]] = field(default_factory=dict)
    equity_expiries: dict[str, set[date]] = field(default_factory=dict)

    def add(self, trade: Json, at: str) -> None:
        builders: dict[str, tuple[str, Callable[[Json, str], Json]]] = {
            "swap": ("Swap", self._swap),
            "cross_currency_swap": ("Swap", self._cross_currency_swap),
            "fx_forward": ("FxForward", self._fx_forward),
            "swaption": ("Swaption", self._swaption),
            "fx_option": ("FxOption", self._fx_option),
            "equity_option": ("EquityOption", self._equity_option),
        }
        kind, build = builders[choice(trade.get("type"), builders, f"{at}/type")]
        terms = {name: value for name, value in trade.items() if name not in ("id", "type")}
        self.trades.append(
            {
                "@id": f"T{len(self.trades)}",
                "TradeType": kind,
                "Envelope": {"CounterParty": "THEM", "NettingSetId": "SET"},
                f"{kind}Data": build(terms, at),
            }
        )

    def _ends(self, text: object, origin: date, at: str, lag: int = 0) -> date:
        day = to_date(text, origin, at)
        if day <= max(origin, self.job.as_of):
            raise UnsupportedError(at, "must be after as_of and after the start")
        self.last_flow = max(self.last_flow, day + timedelta(days=lag))
        return day

    def _index(self, node: Json, at: str) -> Index:
        name = choice(node["index"], INDICES, f"{at}/index")
        if not name.startswith(self.job.use_currency(node["currency"], f"{at}/currency")):
            raise UnsupportedError(f"{at}/index", "must be an index of the leg's currency")
        self.job.use_index(name)
        return INDICES[name]

    def _swap(self, trade: Json, at: str) -> Json:
        check_fields(trade, at, SWAP_FIELDS, SWAP_OVERRIDES)
        index, ccy = self._index(trade, at), trade["currency"]
        if trade["index"] in OVERNIGHT.values() or trade.get("spread"):
            self.plain_term_swaps = False
        start = to_date(trade["start"], self.job.as_of, f"{at}/start")
        lag = int(number(trade, "payment_lag", at, index.payment_lag))
        roll = trade.get("business_day_convention", "modified_following")
        schedule = Schedule(
            start,
            self._ends(trade["maturity"], start, f"{at}/maturity", lag),
            choice(trade.get("calendar", index.calendar), CALENDARS, f"{at}/calendar"),
            ROLLS[choice(roll, ROLLS, f"{at}/business_day_convention")],
            lag,
        )
        pays = choice(trade["direction"], ("pay_fixed", "receive_fixed"), at) == "pay_fixed"
        day_count = trade.get("fixed_day_count", index.fixed_day_count)
        fixed = schedule.leg(pays, ccy, trade.get("fixed_frequency", "1Y"), day_count, at)
        frequency = trade.get("float_frequency", index.float_frequency)
        floating = schedule.leg(not pays, ccy, frequency, index.float_day_count, at)
        notionals = self._notionals(trade, at)
        return {
            "LegData": [
                fixed | notionals | _fixed_coupons(trade, at),
                floating | notionals | _floating_coupons(index, trade, at),
            ]
        }

    def _notionals(self, trade: Json, at: str) -> Json:
        steps = trade.get("notionals", {})
        if not isinstance(steps, dict):
            raise UnsupportedError(f"{at}/notionals", "give a map of date to the notional from then on")
        dated = sorted((to_date(key, self.job.as_of, at), number(steps, key, at)) for key in steps)
        later = [{"@startDate": day, "#": amount} for day, amount in dated]
        return {"Notionals": {"Notional": [number(trade, "notional", at), *later]}}

    def _cross_currency_swap(self, trade: Json, at: str) -> Json:
        check_fields(trade, at, "start maturity pay receive")
        start = to_date(trade["start"], self.job.as_of, f"{at}/start")
        currencies = [self.job.use_currency(trade[s]["currency"], at) for s in ("pay", "receive")]
        joint = ",".join(INDICES[OVERNIGHT[ccy]].calendar for ccy in currencies)
        legs = []
        for side in ("pay", "receive"):
            leg, here = trade[side], f"{at}/{side}"
            if "index" in leg:
                check_fields(leg, here, "currency notional index", "spread frequency day_count")
                index = self._index(leg, here)
                lag, coupons = index.payment_lag, _floating_coupons(index, leg, here)
            else:
                check_fields(leg, here, "currency notional fixed_rate frequency day_count")
                index = INDICES[OVERNIGHT[self.job.use_currency(leg["currency"], here)]]
                lag, coupons = 0, _fixed_coupons(leg, here)
            end = self._ends(trade["maturity"], start, f"{at}/maturity", lag)
            frequency = leg.get("frequency", index.float_frequency)
            day_count = leg.get("day_count", index.float_day_count)
            schedule = Schedule(start, end, joint, "MF", lag)
            exchanges = {"NotionalInitialExchange": True, "NotionalFinalExchange": True}
            legs.append(
                schedule.leg(side == "pay", leg["currency"], frequency, day_count, here)
                | {"Notionals": {"Notional": number(leg, "notional", here), "Exchanges": exchanges}}
                | coupons
            )
        return {"LegData": legs}

    def _exchange(self, trade: Json, bought: str, sold: str, at: str) -> Json:
        terms: Json = {}
        for label, side in (("Bought", bought), ("Sold", sold)):
            node = check_fields(trade[side], f"{at}/{side}", "currency amount")
            terms[f"{label}Currency"] = self.job.use_currency(node["currency"], f"{at}/{side}/currency")
            terms[f"{label}Amount"] = number(node, "amount", f"{at}/{side}")
        return terms

    def _fx_forward(self, trade: Json, at: str) -> Json:
        check_fields(trade, at, "maturity buy sell")
        day = self._ends(trade["maturity"], self.job.as_of, f"{at}/maturity")
        return {"ValueDate": day} | self._exchange(trade, "buy", "sell", at)

    def _swaption(self, trade: Json, at: str) -> Json:
        check_fields(trade, at, "position exercise_dates swap", "settlement")
        choice(trade.get("settlement", "physical"), ("physical",), f"{at}/settlement")
        days = sorted(self._ends(d, self.job.as_of, f"{at}/exercise_dates") for d in trade["exercise_dates"])
        legs = self._swap(trade["swap"], f"{at}/swap")
        self.swaption_currencies.add(trade["swap"]["currency"])
        self.exercise_dates.update(days)
        self.has_bermudan |= len(days) > 1
        return _option(trade, "Call", days, "Physical", at) | legs

    def _fx_option(self, trade: Json, at: str) -> Json:
        check_fields(trade, at, "position expiry call put")
        day = self._ends(trade["expiry"], self.job.as_of, f"{at}/expiry")
        terms = self._exchange(trade, "call", "put", at)
        first, second = sorted((terms["BoughtCurrency"], terms["SoldCurrency"]))
        self.fx_expiries.setdefault((first, second), set()).add(day)
        return _option(trade, "Call", [day], "Cash", at) | terms

    def _equity_option(self, trade: Json, at: str) -> Json:
        check_fields(trade, at, "position underlying option_type strike quantity expiry")
        day = self._ends(trade["expiry"], self.job.as_of, f"{at}/expiry")
        equity = self.job.use_equity(trade["underlying"])
        self.equity_expiries.setdefault(trade["underlying"], set()).add(day)
        kind = choice(trade["option_type"], ("call", "put"), f"{at}/option_type").title()
        return _option(trade, kind, [day], "Cash", at) | {
            "Name": equity.alias,
            "Currency": equity.currency,
            "Strike": number(trade, "strike", at),
            "Quantity": number(trade, "quantity", at),
        }


def _fixed_coupons(node: Json, at: str) -> Json:
    return {"LegType": "Fixed", "FixedLegData": {"Rates": {"Rate": number(node, "fixed_rate", at)}}}


def _floating_coupons(index: Index, node: Json, at: str) -> Json:
    data = {"Index": index.ore_name, "Spreads": {"Spread": number(node, "spread", at, 0)}}
    return {"LegType": "Floating", "FloatingLegData": data}


def _option(trade: Json, kind: str, days: list[date], settlement: str, at: str) -> Json:
    return {
        "OptionData": {
            "LongShort": choice(trade["position"], ("long", "short"), f"{at}/position").title(),
            "OptionType": kind,
            "Style": "European" if len(days) == 1 else "Bermudan",
            "Settlement": settlement,
            "PayOffAtExpiry": True,
            "ExerciseDates": {"ExerciseDate": days},
        }
    }


def read_book(job: Job) -> Book:
    book = Book(job)
    for i, trade in enumerate(job.request["netting_set"]["trades"]):
        at = f"/netting_set/trades/{i}"
        if not isinstance(trade, dict):
            raise UnsupportedError(at, "an object is needed here")
        book.add(trade, at)
    return book
