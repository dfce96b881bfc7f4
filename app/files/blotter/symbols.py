"""A currency's symbol in an amount's cell, which must agree with the currency that its row gives."""

from app.files.blotter.fx_amounts import pair_named
from app.files.blotter.terms import TermError, Terms

_CURRENCIES = {"€": {"EUR"}, "£": {"GBP", "EGP"}, "¥": {"JPY", "CNY", "CNH"}}
_NO_DOLLARS = {"CHF", "SEK", "NOK", "DKK"}.union(*_CURRENCIES.values())


def check_symbol(cell: object, term: str, terms: Terms) -> None:
    """Call it before the row's terms are arranged. An amount with no column of its own may be in any of the row's."""
    symbol = next((each for each in (*_CURRENCIES, "$") if each in cell), None) if isinstance(cell, str) else None
    if symbol is None:
        return
    leg, dot, name = term.rpartition(".")
    own = {"premium": "premium_currency", "fee": "premium_currency", "counter_amount": "counter_currency"}.get(name)
    given = terms.get(own or f"{leg}{dot}currency")
    named = [given] if given else [value for name, value in terms.items() if name.endswith("currency")]
    if not given:
        named += pair_named(terms.get("pair")) or ()
    if named and not any(each not in _NO_DOLLARS if symbol == "$" else each in _CURRENCIES[symbol] for each in named):
        raise TermError(term, f"is written with {symbol}, but its currency is {' or '.join(dict.fromkeys(named))}")
