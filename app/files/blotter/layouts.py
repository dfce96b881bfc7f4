"""A desk's terms as each product's fields. `Rate` is a swap's fixed rate, a cap's strike, and a forward's price."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from app.files.blotter import fx_amounts
from app.files.blotter.fields import Kind, Leaf
from app.files.blotter.terms import TermError, Terms
from app.schemas.index_spellings import standard_index_name
from app.schemas.standard_indices import STANDARD_INDICES

_KINDS: dict[Kind, tuple[str, ...]] = {
    "amount": (
        *("notional", "counter_amount", "fx_rate", "near_rate", "far_rate", "points", "premium", "fee"),
        *("pay.notional", "receive.notional"),
    ),
    "decimal": ("pay.fixed_rate", "receive.fixed_rate", "pay.spread", "receive.spread"),
    "date": ("premium_date", "tenor", "start", "maturity"),
    "text": (
        *("pair", "currency", "counter_currency", "premium_currency", "index_tenor", "frequency", "day_count"),
        *(f"{side}.{name}" for side in ("pay", "receive") for name in ("currency", "index", "frequency", "day_count")),
    ),
}
# How to read a term that is not among a product's fields, and that its layout may turn into some.
DESK_LEAVES = {term: Leaf((term,), kind) for kind, terms in _KINDS.items() for term in terms} | {
    "settlement": Leaf(("settlement",), "text", {"physical": "physical", "cash": "cash"})
}
_OTHER_SIDE = {"pay": "receive", "receive": "pay"}
_LAST_PAYMENT = 10_000  # after any that have columns of their own
Step = Callable[[Terms], None]


@dataclass(frozen=True)
class Layout:
    names: Mapping[str, str] = field(default_factory=dict)  # the field that a column holds, if its own name is none
    steps: tuple[Step, ...] = ()

    def arrange(self, terms: Terms) -> None:
        for step in (_tenor, _payment, *self.steps):
            step(terms)


def _tenor(terms: Terms) -> None:
    """Beside a maturity, a tenor only describes it."""
    if (tenor := terms.take("tenor")) is not None:
        terms.setdefault("maturity", tenor)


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


def _index_with_tenor(terms: Terms) -> None:
    """A term rate's tenor may have a column of its own, or be that of the floating leg's periods."""
    tenor = terms.take("index_tenor")
    index = terms.get("index")
    if index is None or (tenor is None and index in STANDARD_INDICES):
        return
    currency = terms.get("currency")
    alone = standard_index_name(index, currency)
    if tenor is None:
        with_frequency = f"{index} {terms.get('float_frequency') or terms.get('frequency')}"
        is_spelled = alone is None and "float_frequency" in terms and standard_index_name(with_frequency, currency)
        terms["index"] = with_frequency if is_spelled else index
    elif alone is None:
        terms["index"] = f"{index} {tenor}"
    elif (
        standard_index_name(f"{alone.rpartition('-')[0] if _is_term_rate(alone) else alone} {tenor}", currency) != alone
    ):
        raise TermError("index_tenor", f"'{tenor[:100]}' is not the tenor of {alone}")


def _is_term_rate(name: str) -> bool:
    return STANDARD_INDICES[name].kind == "term"


def _fixed_against_floating(terms: Terms) -> None:
    """Read a swap that is written as a paid and a received leg."""
    fixed = next((side for side in _OTHER_SIDE if f"{side}.fixed_rate" in terms and f"{side}.index" not in terms), None)
    if fixed is None:
        terms.move("pay.frequency", "frequency")  # that of payments, since there is no paid leg
        return
    floating = _OTHER_SIDE[fixed]
    terms.give("direction", f"{fixed}_fixed")
    terms.move(f"{fixed}.fixed_rate", "fixed_rate")
    for name in ("index", "spread"):
        terms.move(f"{floating}.{name}", name)
    for name in ("frequency", "day_count"):
        terms.move(f"{fixed}.{name}", f"fixed_{name}")
        terms.move(f"{floating}.{name}", f"float_{name}")
    _one_notional(terms)


def _one_notional(terms: Terms) -> None:
    for side in _OTHER_SIDE:
        for name in ("currency", "notional"):
            terms.move(f"{side}.{name}", name)


def _conventions_of_the_fixed_leg(terms: Terms) -> None:
    """One frequency or day count is the fixed leg's. Both legs of an overnight swap pay together."""
    if (frequency := terms.take("frequency")) is not None:
        terms.give("fixed_frequency", frequency)
        index = standard_index_name(terms.get("index", ""), terms.get("currency"))
        if index is not None and not _is_term_rate(index):
            terms.setdefault("float_frequency", frequency)
    terms.move("day_count", "fixed_day_count")


def _side_of_a_swap(terms: Terms) -> None:
    if terms.take("position") is not None and "direction" not in terms:
        raise TermError("direction", "to buy a swap means different things on different desks: write Pay or Receive")


def _side_of_an_fra(terms: Terms) -> None:
    if (position := terms.take("position")) is not None:
        terms.give("direction", "pay_fixed" if position == "long" else "receive_fixed")


def _exercise_style(terms: Terms) -> None:
    style = terms.take("style")
    if style is not None and (len(terms.get("exercise_dates", ())) > 1) != (style == "bermudan"):
        raise TermError(
            "exercise_dates", "a European option has one, and a Bermudan swaption lists all, separated by ;"
        )


def _non_deliverable(terms: Terms) -> None:
    """What is settled in cash, and has the dollar as one of two currencies, is settled in dollars."""
    if terms.take("settlement") != "cash" or "settlement_currency" in terms:
        return
    if not any(value == "USD" for name, value in terms.items() if name.endswith(".currency")):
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
_SWAP = (_fixed_against_floating, _index_with_tenor, _conventions_of_the_fixed_leg)
_CAP_OR_FLOOR = _FLOATING | {"rate": "strike", "fixed_rate": "strike"}
LAYOUTS = {
    "swap": Layout(_FIXED_RATE | {"expiry": "maturity"}, (*_SWAP, _side_of_a_swap, _non_deliverable)),
    "basis_swap": Layout(_STARTS, (_one_notional,)),
    "cross_currency_swap": Layout(_STARTS, (_non_deliverable,)),
    "fra": Layout(
        _FIXED_RATE | {"settlement_date": "payment_date", "fixed_day_count": "day_count"},
        (_index_with_tenor, _side_of_an_fra),
    ),
    "cap": Layout(_CAP_OR_FLOOR | {"cap_strike": "strike"}, (_index_with_tenor, _exercise_style)),
    "floor": Layout(_CAP_OR_FLOOR | {"floor_strike": "strike"}, (_index_with_tenor, _exercise_style)),
    "collar": Layout(_FLOATING, (_index_with_tenor, _exercise_style)),
    "swaption": Layout(_FIXED_RATE | {"expiry": "exercise_dates"}, (*_SWAP, _exercise_style)),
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
