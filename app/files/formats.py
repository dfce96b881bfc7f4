"""A file of trades in any format, which its content tells."""

from collections.abc import Collection

from app.files.blotter.mapping import options_with
from app.files.blotter.reading import read_blotter
from app.files.entries import TradeFile
from app.files.fpml.document import read_fpml
from app.files.fpml.messages import messages_in
from app.files.ore.netting import read_netting_sets
from app.files.ore.portfolio import read_portfolio
from app.files.xml_nodes import is_xml, parse_xml
from app.schemas.errors import InputError
from app.schemas.files import BookImportOptions, ColumnMapping
from app.schemas.trades import MAX_TRADES

_FOR_BLOTTERS = ("decimal", "date_order", "sheet", "ignore_columns", "mapping")


def read_trades(
    body: bytes,
    options: BookImportOptions,
    *,
    mapping: ColumnMapping | None,
    counterparty: str | None,
    most_unpacked: float,
) -> TradeFile:
    """Read a blotter, FpML, an ORE portfolio or ORE's netting sets.

    Args:
        counterparty: of the netting set that the file is for, if it is for one.
    """
    if not is_xml(body):
        found = read_blotter(body, options_with(mapping, options), mapping=mapping, most_unpacked=most_unpacked)
        return _warned_of(found, options, unused=("party",))
    root = parse_xml(body, encoding=options.encoding, most_unpacked=most_unpacked)
    unused: tuple[str, ...] = (*_FOR_BLOTTERS, "party")
    if root.name in ("Portfolio", "Trade"):
        found = read_portfolio(root)
    elif root.name == "NettingSetDefinitions":
        found = read_netting_sets(root)
    elif any(messages_in(root)):
        found = read_fpml(root, party=options.party, counterparty=counterparty)
        unused = _FOR_BLOTTERS
    else:
        known = "FpML with a trade, an ORE Portfolio, nor ORE's NettingSetDefinitions"
        raise InputError("", f"the XML's root is {root.name[:100]}, and it is neither {known}")
    if not 0 < len(found.entries) + len(found.csas) <= MAX_TRADES:
        raise InputError(
            "", f"a file holds 1 to {MAX_TRADES:,} trades or netting sets, and this one has {len(found.entries):,}"
        )
    return _warned_of(found, options, unused=unused)


def _warned_of(found: TradeFile, options: BookImportOptions, *, unused: Collection[str]) -> TradeFile:
    given = [name for name in unused if getattr(options, name) is not None]
    found.warnings += [f"the option {name} is not used in reading a file of this format" for name in given]
    return found
