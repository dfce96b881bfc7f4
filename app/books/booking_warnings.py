"""What in a booking is valid, and may be meant, but is more often a slip?"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from app.quant.products.catalogue import product_of
from app.quant.products.swap_options import check_exercise_dates
from app.quant.products.whole_life import write_whole_life
from app.schemas.errors import InputError, suggest
from app.schemas.index_names import index_fields, with_standard_indices
from app.schemas.index_spellings import standard_index_name
from app.schemas.netting import Csa
from app.schemas.standard_indices import STANDARD_INDICES
from app.schemas.trades import Trade
from app.schemas.unlikely_rates import as_percentage, unlikely_rates, wide_spread_warnings
from app.schemas.wording import MOST_WARNINGS, first_warnings, some_of


def rate_warnings(trades: Sequence[Trade]) -> list[str]:
    """Name the rates, spreads and strikes that look like percentages, such as a yen rate of 0.85."""
    return first_warnings(
        [
            f"trade '{trade.id}', {as_percentage(field, value)}"
            for trade in trades
            for field, value in unlikely_rates(trade)
        ]
    )


def exercise_warnings(trades: Sequence[Trade]) -> list[str]:
    """Name the options on swaps that no market can price while they live, such as one that expires after its swap."""
    warnings = []
    for trade in trades:
        if product_of(trade).may_expire_too_late:
            try:
                check_exercise_dates(write_whole_life(with_standard_indices(trade, ()))[0])
            except InputError as error:
                fault = error.errors[0]
                field = fault.pointer.strip("/").replace("/", ".")
                warnings.append(f"trade '{trade.id}', {field}: {fault.message}, so its netting set cannot be priced")
    return first_warnings(warnings)


def csa_warnings(csa: Csa | None) -> list[str]:
    return wide_spread_warnings({"csa.collateral_spread": csa.collateral_spread}) if csa else []


def index_warnings(trades: Sequence[Trade], known: Collection[str]) -> list[str]:
    """Name the indices that are booked under another name, and those that no stored market could price.

    Args:
        trades: as they were sent.
        known: the indices that stored markets define.
    """
    uses = defaultdict[tuple[str, str | None], list[str]](list)
    for trade in trades:
        for index in index_fields(trade):
            if index.name not in STANDARD_INDICES and index.name not in known:
                uses[index.name, index.currency].append(f"'{trade.id}' ({'.'.join(index.path)})")
    unknown: list[str] = []
    respelled: list[str] = []
    for (name, currency), places in uses.items():
        subject = f"the index '{name}' of {some_of(places)}"
        if standard := standard_index_name(name, currency):
            is_often_averaged = standard == "USD-FEDFUNDS" and not re.search("(?i)OIS|COMP", name)
            remark = ", which is compounded unless its leg says averaged" if is_often_averaged else ""
            respelled.append(f"{subject} is booked as {standard}{remark}")
        elif foreign := standard_index_name(name, None):
            unknown.append(f"{subject} spells {foreign}, which is not an index of {currency}, so it cannot be priced")
        elif standard_index_name(f"{name} 3M", currency):
            unknown.append(f"{subject} has no tenor, so it cannot be priced: write one such as '{name} 3M'")
        else:
            hint = suggest(name, [*STANDARD_INDICES, *known]) if len(unknown) < MOST_WARNINGS else ""
            unknown.append(
                f"{subject} is not standard, and no stored market defines it: "
                f"the netting set can be priced only on a market that has it in indices{hint}"
            )
    return first_warnings(unknown + respelled)
