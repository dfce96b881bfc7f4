"""Every way of booking respells standard indices, and warns of unknown ones and of rates typed in percent."""

import copy
import random
from uuid import uuid4

import pytest
from pydantic import TypeAdapter
from typer.testing import CliRunner

from app.books.booking_warnings import exercise_warnings, rate_warnings
from app.books.bookkeeper import Bookkeeper
from app.books.versions import Writer
from app.cli import cli
from app.schemas.netting import NettingSet
from app.schemas.trades import Trade
from app.settings import Settings
from app.store.stores import Stores
from tests.files.test_blotters import flat, text
from tests.support.requests import PRODUCTS, ZERO_THRESHOLDS, market, swap, swaption

OWN_INDEX = {"currency": "USD", "kind": "overnight", "calendar": "US-SOFR", "day_count": "ACT/365F"}


def as_csv(trade):
    cells = dict(flat(trade))
    return text(cells.values(), headings=cells)


def put_set(client, path, trade):
    return client.put(path, json={"counterparty": "ACME", "trades": [trade]})


def put_trade(client, path, trade):
    return client.put(f"{path}/trades/{trade['id']}", json=trade)


def import_trade(client, path, trade):
    return client.post(f"{path}/trades/import", content=as_csv(trade))


@pytest.fixture(params=[put_set, put_trade, import_trade])
def book(request, embedded):
    """Book a trade into a new netting set, and return it as stored, with the answer's warnings."""

    def book(trade):
        embedded.put(path := f"/v1/netting-sets/{uuid4().hex}", json={"counterparty": "ACME"})
        answer = request.param(embedded, path, trade).raise_for_status()
        return embedded.get(path).json()["trades"][0], answer.json()["warnings"]

    return book


def warnings_of(*trades):
    return rate_warnings(TypeAdapter(list[Trade]).validate_python(trades))


def with_value(trade, field, value):
    *parents, name = field.split(".")
    changed = target = copy.deepcopy(trade)
    for parent in parents:
        target = target[parent]
    target[name] = value
    return changed


RATE_FIELDS = [
    (product, field)
    for product, trade in PRODUCTS.items()
    for field, value in flat(trade)
    if field.endswith(("fixed_rate", "spread", "strike")) and value < 1
]


@pytest.mark.parametrize(("product", "field"), [*RATE_FIELDS, ("equity swap", "funding.spread")])
def test_any_rate_typed_in_percent_is_named(product, field):
    chance = random.Random(product + field)
    for sign in (1, -1):
        typed = sign * chance.uniform(0.1, 0.25 if field.endswith("spread") else 0.99)
        (warning,) = warnings_of(with_value(PRODUCTS[product], field, typed))
        assert warning.startswith(f"trade '{product}', {field}: ")


def test_ordinary_rates_and_low_share_prices_get_no_warning():
    penny_share = PRODUCTS["equity option"] | {"strike": 0.85}
    others = [swap(index="MXN-TIIE", fixed_rate=0.11), swap(index="JPY-TONA", fixed_rate=-0.001), penny_share]
    assert warnings_of(*PRODUCTS.values(), *others) == []
    assert len(warnings_of(swap(index="JPY-TONA", fixed_rate=0.075))) == 1


def test_a_long_list_of_warnings_is_cut_and_counted():
    assert warnings_of(*(swap(str(number), fixed_rate=0.5) for number in range(60)))[50:] == [
        "and 10 more warnings like these"
    ]


def test_a_high_rate_is_booked_as_sent_with_a_warning(book):
    assert book(swap()) == (swap(), [])
    stored, (warning,) = book(yen := swap("Y1", "JPY-TONA", fixed_rate=0.85))
    assert stored == yen
    assert all(word in warning for word in ("Y1", "fixed_rate", "85%", "0.0085"))
    assert book(swap(index="TRY-TLREF", fixed_rate=0.45))[0]["fixed_rate"] == 0.45


def test_a_collateral_spread_in_percent_is_named(embedded):
    path = f"/v1/netting-sets/{uuid4().hex}"
    csa = ZERO_THRESHOLDS | {"collateral_spread": -0.1}
    for answer in (
        embedded.put(path, json={"counterparty": "ACME", "csa": csa}),
        embedded.put(f"{path}/csa", json=csa),
    ):
        assert "collateral_spread" in answer.json()["warnings"][0]


def test_a_usual_spelling_is_stored_as_the_standard_name(book):
    standard = PRODUCTS["basis swap"] | {"id": "B"}
    sent = with_value(with_value(standard, "pay.index", "EURIBOR 6M"), "receive.index", "eur-euribor-3m")
    stored, warnings = book(sent)
    assert stored == standard
    assert warnings[0] == "the index 'EURIBOR 6M' of 'B' (pay.index) is booked as EUR-EURIBOR-6M"


@pytest.mark.parametrize(
    ("index", "cause"), [("SOFR Average 30D", "no stored market"), ("SONIA", "not an index of USD")]
)
def test_an_index_that_cannot_be_priced_is_named(book, index, cause):
    stored, (warning,) = book(swap(index=index, currency="USD"))
    assert stored["index"] == index
    assert index in warning
    assert cause in warning


def test_a_stored_markets_own_index_is_left_alone(book, embedded):
    path = f"/v1/markets/{uuid4().hex}"
    trade = swap(index="Sofr O/N", currency="USD")
    embedded.put(path, json=market(indices={"Sofr O/N": OWN_INDEX})).raise_for_status()
    assert book(trade) == (trade, [])
    embedded.put(path, json=market())
    assert book(trade)[0]["index"] == "USD-SOFR"


def test_a_standard_index_of_another_currency_is_refused_on_any_leg(embedded):
    trade = with_value(PRODUCTS["cross-currency swap"], "pay.index", "GBP-SONIA")
    answer = put_set(embedded, f"/v1/netting-sets/{uuid4().hex}", trade)
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "/trades/0/pay/index")


def test_the_command_prints_warnings_and_refuses_strangers(embedded, tmp_path):
    name = uuid4().hex
    stores = Stores(Settings(data_dir=tmp_path))
    stores.database.migrate()
    Bookkeeper(stores).put("netting-sets", name, NettingSet(counterparty="ACME"), Writer())
    embedded.put(f"/v1/netting-sets/{name}", json={"counterparty": "ACME"})
    yen = swap("Y1", "JPY-TONA", fixed_rate=0.85)
    for flags in ([], ["--url", str(embedded.base_url)]):
        runner = CliRunner(env={"XVADESK_DATA_DIR": str(tmp_path)})
        ours = runner.invoke(cli, ["import", name, "-", *flags], input=as_csv(yen | {"cpty": "acme"}))
        theirs = runner.invoke(cli, ["import", name, "-", *flags], input=as_csv(yen | {"cpty": "SOUTH"}))
        assert (ours.exit_code, "warning: trade 'Y1', fixed_rate" in ours.stderr) == (0, True)
        assert "SOUTH" in str(theirs.exception)


@pytest.mark.parametrize(("day", "is_warned"), [("2030-09-16", False), ("2031-01-15", True), ("2033-03-11", True)])
def test_an_exercise_date_with_no_period_after_it_is_warned_of(day, is_warned):
    life = {"start": "2026-03-18", "maturity": "5Y"}
    trades = [swaption(dates=[day], **life), swap(cancellation={"position": "long", "dates": [day]}, **life)]
    warnings = exercise_warnings(TypeAdapter(list[Trade]).validate_python(trades))
    assert ["no period of the swap starts" in each for each in warnings] == [True, True] * is_warned
