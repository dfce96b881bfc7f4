"""Requests with their amounts of money multiplied, and results as flat lists of figures."""

# The endings of the fields that hold an amount of money or of shares.
_AMOUNTS = ("notional", "amount", "quantity", "threshold", "threshold_counterparty", "threshold_bank")


def scaled(node, factor):
    """Return a trade or a netting set with every amount multiplied."""
    if isinstance(node, list):
        return [scaled(each, factor) for each in node]
    if not isinstance(node, dict):
        return node
    changed = {key: value * factor if key.endswith(_AMOUNTS) else scaled(value, factor) for key, value in node.items()}
    if "notionals" in node:
        changed["notionals"] = {day: amount * factor for day, amount in node["notionals"].items()}
    if "hazard_sensitivity" in node:  # per unit of money
        changed["hazard_sensitivity"] = node["hazard_sensitivity"] / factor
    return changed


def in_two(trade, share):
    return [scaled(trade, share), scaled(trade, 1 - share) | {"id": f"rest of {trade['id']}"}]


def money_figures(result):
    """Return an XVA result's amounts of money, by name."""
    figures = {"npv": result.npv, "peak_pfe": result.peak_pfe, "eepe": result.eepe}
    figures |= {name: each.value for name, each in result.xva if each is not None}
    for part in (result.profile, result.capital or ()):
        for name, series in part:
            if isinstance(series, list) and name not in ("dates", "survival"):
                figures |= {f"{name}/{number}": amount for number, amount in enumerate(series)}
    return figures
