"""Files of trades, read as an import into one netting set would read them, with no database."""

import pytest

from app.files.formats import read_trades
from app.imports.importer import checked
from app.imports.placing import into_one_set
from app.schemas.errors import InputError
from app.schemas.files import ImportOptions


def imported(body, into=("NS-1.1", "North Bank"), columns=None, **options):
    options = ImportOptions(**options)
    found = read_trades(body, options, mapping=columns, counterparty=into[1], most_unpacked=2**24)
    return checked(found, [into_one_set(found, *into, one_set=options.one_set)], options)


def read(body, **options):
    trades = imported(body, **options).amendments[0].trades
    return [trade.model_dump(mode="json", exclude_unset=True) for trade in trades]


def warnings_of(body, **options):
    return imported(body, **options).report["warnings"]


def refusal(body, **options):
    with pytest.raises(InputError) as raised:
        imported(body, **options)
    return raised.value.errors
