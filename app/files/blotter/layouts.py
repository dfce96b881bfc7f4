"""A desk's terms as each product's fields. `Rate` is a swap's fixed rate, a cap's strike, and a forward's price."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from app.files.blotter import fx_amounts, rate_terms
from app.files.blotter.fields import Kind, Leaf
from app.files.blotter.terms import TermError, Terms
from app.files.blotter.words import NEEDS

_KINDS: dict[Kind, tuple[str, ...]] = {
    "amount": (
        *("notional", "counter_amount", "fx_rate", "near_rate", "far_rate", "points", "premium", "fee"),
        *("pay.notional", "receive.notional", "gearing"),
    ),
    "decimal": ("pay.fixed_rate", "receive.fixed_rate", "pay.spread", "receive.spread", "cap_strike", "floor_strike"),
    "integer": ("lookback", "lockout"),
    "flag": ("observation_shift", "averaged"),
    "date": ("premium_date", "tenor", "start", "maturity"),
    "text": (
        *("pair", "currency", "counter_currency", "premium_currency", "index_tenor", "frequency", "day_count"),
        *(f"{side}.{name}" for side in ("pay", "receive") for name in ("currency", "index", "frequency", "day_count")),
    ),
}
# How to read a term that is not among a product's fields, and that its layout may turn into some.
DESK_LEAVES = {term: Leaf((term,), kind) for kind, terms in _KINDS.items() for term in terms} | {
    "settlement": Leaf(("settlement",), "text", {"physical": "physical", "cash": "cash"}),
    "roll_day": Leaf(("roll_day",), "integer", {"imm": "IMM"}),
}
_LAST_PAYMENT = 10_000  # after any that have columns of their own
Step = Callable[[Terms], None]


@dataclass(frozen=True)
class Layout:
    names: Mapping[str, str] = field(default_factory=dict)  # the field that a column holds, if its own name is none
    steps: tuple[Step, ...] = ()

    def arrange(self, terms: Terms) -> None:
        for step in (
            _as_its_name_says,
            _unsigned,
            rate_terms.life_or_index_tenor,
            rate_terms.one_rate_a_leg,
            _payment,
            *self.steps,
        ):
            step(terms)


def _as_its_name_says(terms: Terms) -> None:
    """A product that is called amortising, or callable, is never booked as a plain one."""
    for name in [name for name in terms if name.startswith(NEEDS)]:
        field = name.removeprefix(NEEDS)
        word = terms.pop(name)
        if not any(each.endswith(field) for each in terms if not each.startswith(NEEDS)):
            raise TermError(field, f"is required of a trade that is {word}")


def _unsigned(terms: Terms) -> None:
    """What is sold or paid may be written with a minus."""
    for name in ("sell.amount", "pay.notional"):
        if name in terms:
            terms[name] = abs(terms[name])
    if terms.get("notional", 0) < 0:
        raise TermError("notional", "has no sign: the side is given by a column such as Pay/Rec or B/S")


def _payment(terms: Terms) -> None:
    """An option's buyer pays its premium, whatever sign that is written with. A fee is positive if it is received."""
    premium = terms.take("premium")
    amount = terms.take("fee") or 0.0
    day = terms.take("premium_date")
    currency = terms.take("premium_currency") or (None if "pair" in terms else terms.get("currency"))
    if premium and "position" not in terms:
        raise TermError("premium", "needs a column that says whether the option was bought or sold")
    if premium:
        amount += abs(premium) * (-1 if terms["position"] == "long" else 1)
    if amount and (day is None or currency is None):
        missing = "Premium Date" if day is None else "Premium Currency"
        raise TermError(
            "premium", f"needs a {missing}; if all have been paid, the option ignore_columns leaves them out"
        )
    if amount:
        payment = {"date": day, "currency": currency, "amount": amount}
        terms.update({f"payments.{_LAST_PAYMENT}.{name}": value for name, value in payment.items()})


def _exercise_style(terms: Terms) -> None:
    style = terms.take("style")
    if style is not None and (len(terms.get("exercise_dates", ())) > 1) != (style == "bermudan"):
        raise TermError(
            "exercise_dates", "a European option has one, and a Bermudan swaption lists all, separated by ;"
        )


def _non_deliverable(terms: Terms) -> None:
    """What is settled in cash is settled in dollars, if it is in one other currency."""
    if terms.take("settlement") != "cash" or "settlement_currency" in terms:
        return
    if len({value for name, value in terms.items() if name.rpartition(".")[2] == "currency"} - {"USD"}) != 1:
        raise TermError("settlement_currency", "is required of a non-deliverable trade")
    terms["settlement_currency"] = "USD"


def _value_date(terms: Terms) -> None:
    """A forward has no start, so that column holds the day on which it was dealt."""
    if "maturity" in terms:
        terms.take("start")


def _expiry_and_delivery(terms: Terms) -> None:
    terms.take("start")
    if terms.get("maturity") == terms.get("expiry"):
        terms.take("maturity")
    terms.move("maturity", "settlement_date" if "expiry" in terms else "expiry")


def _in_cash_or_shares(terms: Terms) -> None:
    """Either has the same value."""
    terms.take("settlement")


_STARTS = {"value_date": "start"}
_FIXED_RATE = _STARTS | {"rate": "fixed_rate", "strike": "fixed_rate"}
_FLOATING = _STARTS | {
    "float_frequency": "frequency",
    "pay.frequency": "frequency",
    "float_day_count": "day_count",
    "expiry": "maturity",
}
_FX_RATE = dict.fromkeys(("rate", "strike", "fixed_rate"), "fx_rate")
_DELIVERED = dict.fromkeys(("value_date", "settlement_date"), "maturity")
_PAID_AND_RECEIVED = {
    f"{theirs}.{column}": f"{ours}.{name}"
    for theirs, ours in (("pay", "sell"), ("receive", "buy"))
    for column, name in (("currency", "currency"), ("notional", "amount"))
}
_SWAP = (
    rate_terms.fixed_against_floating,
    rate_terms.index_with_tenor,
    rate_terms.conventions_of_the_fixed_leg,
    rate_terms.usual_roll,
)
_STRIP = (rate_terms.index_with_tenor, rate_terms.usual_roll, _exercise_style)
_CAP_OR_FLOOR = _FLOATING | {"rate": "strike", "fixed_rate": "strike"}
LAYOUTS = {
    "swap": Layout(
        _FIXED_RATE | {"expiry": "maturity"},
        (*_SWAP, rate_terms.side_of_a_swap, _non_deliverable, rate_terms.as_legs_if_need_be),
    ),
    "basis_swap": Layout(_STARTS, (rate_terms.one_notional, rate_terms.usual_roll)),
    "cross_currency_swap": Layout(
        _STARTS,
        (rate_terms.conventions_of_both_legs, rate_terms.usual_roll, rate_terms.resetting_dollars, _non_deliverable),
    ),
    "leg_swap": Layout(_STARTS, (rate_terms.shared_by_legs,)),
    "fra": Layout(
        _FIXED_RATE | {"settlement_date": "payment_date", "fixed_day_count": "day_count"},
        (rate_terms.index_with_tenor, rate_terms.side_of_an_fra),
    ),
    "cap": Layout(_CAP_OR_FLOOR | {"cap_strike": "strike"}, _STRIP),
    "floor": Layout(_CAP_OR_FLOOR | {"floor_strike": "strike"}, _STRIP),
    "collar": Layout(_FLOATING, _STRIP),
    "swaption": Layout(
        _FIXED_RATE | {"expiry": "exercise_dates"}, (*_SWAP, _exercise_style, rate_terms.underlying_swap)
    ),
    "leg_swaption": Layout({"expiry": "exercise_dates"}, (_exercise_style,)),
    "fx_forward": Layout(
        _FX_RATE | _DELIVERED | _PAID_AND_RECEIVED, (_value_date, fx_amounts.fill_forward, _non_deliverable)
    ),
    "fx_swap": Layout({"start": "near.maturity", "maturity": "far.maturity"}, (fx_amounts.fill_swap,)),
    "fx_option": Layout(
        _FX_RATE | {"value_date": "settlement_date"},
        (_expiry_and_delivery, _exercise_style, fx_amounts.fill_option, _non_deliverable),
    ),
    "equity_option": Layout(
        {"value_date": "settlement_date"}, (_expiry_and_delivery, _exercise_style, _in_cash_or_shares)
    ),
    "equity_forward": Layout(_DELIVERED | {"rate": "strike", "fx_rate": "strike"}, (_value_date, _in_cash_or_shares)),
}
PLAIN = Layout()
