"""A netting set's export imports back the same."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.books.bookkeeper import as_sent
from app.files.blotter.writing import blotter_of
from app.files.export import to_csv, to_xlsx
from app.schemas.errors import InputError
from app.schemas.trades import TRADE
from tests.support import fpml_files, ore_files
from tests.support.files import imported, read
from tests.support.requests import PRODUCTS, swap
from tests.support.terms import TERMS

each_format = pytest.mark.parametrize("write", [to_csv, to_xlsx])


def there_and_back(trades, write):
    trades = [TRADE.validate_python(trade) for trade in trades]
    netting_set = {"counterparty": "North Bank", "trades": [as_sent(trade) for trade in trades]}
    body = write([blotter_of("NS-1.1", netting_set, is_workbook=write is to_xlsx)])
    return trades, imported(body).amendments[0].trades


@each_format
def test_every_product_and_term(write):
    from_ore = read(ore_files.portfolio(ore_files.WITHOUT_VOLATILITY | ore_files.WITH_VOLATILITY), one_set=True)
    from_fpml = read(fpml_files.fpml(*fpml_files.AS_IN_ORE.values()))
    trades = [*PRODUCTS.values(), *TERMS.values(), *from_ore, *from_fpml]
    sent, back = there_and_back([trade | {"id": f"{number:04}"} for number, trade in enumerate(trades)], write)
    assert back == sent


@each_format
@given(
    name=st.text("a1 .,;'\"=+-@é金#/", min_size=1, max_size=6),
    notional=st.floats(1e-6, 1e15) | st.integers(1000, 999_999).map(lambda each: each / 1000),
    rate=st.floats(-0.9, 0.9),
)
def test_any_name_and_number(write, name, notional, rate):
    trade = swap(name, notional=notional, fixed_rate=rate, notionals={"2028-03-20": notional}, desk=name)
    if name != name.strip() or (name.startswith("##") and not name.strip("#")):
        with pytest.raises(InputError, match="cannot hold"):
            there_and_back([trade], write)
    else:
        sent, back = there_and_back([trade], write)
        assert back == sent
