"""Today's market as ORE wants it: quotes, curve configuration, conventions and their wiring."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from datetime import date, timedelta

from peer_request import OVERNIGHT, Credit, Curve, Job, Json
from peer_trades import INDICES, Book

NO_HOLIDAYS = "NullCalendar"


def anchor_index(job: Job, currency: str) -> str:
    """An index for the objects that ORE demands in every currency, even with no calibration."""
    return next((name for name in job.indices if name.startswith(currency)), OVERNIGHT[currency])


def swap_index(currency: str) -> str:
    return f"{currency}-CMS-10Y"


def implied_volatility(job: Job, spot: dict[str, int], bonds: dict[str, int], years: float) -> float:
    """The model's Black volatility of a forward: a product of powers of spots and zero bonds.

    With constant parameters it depends on the time left only, so it serves on later dates too.
    """
    correlations = job.correlations()

    def variance_rate(left: float) -> float:
        load = {f: power * job.volatilities[f] for f, power in spot.items() if f in job.volatilities}
        for ccy, power in bonds.items():
            a = job.reversions[ccy]
            duration = -math.expm1(-a * left) / a if a else left
            load[f"rates:{ccy}"] = -power * duration * job.volatilities[f"rates:{ccy}"]
        cross = sum(rho * load.get(f, 0) * load.get(g, 0) for (f, g), rho in correlations.items())
        return sum(x * x for x in load.values()) + 2 * cross

    simpson = [1, *([4, 2] * 16)[:-1], 1]
    return math.sqrt(sum(w * variance_rate(years * i / 32) for i, w in enumerate(simpson)) / sum(simpson))


def funding_curve(job: Job, grid: list[date], spread: float) -> Curve:
    """The curve on which ORE's funding accrual of each grid period is exactly spread x ACT/365F."""
    base, dates, logs = job.curves[job.discounting[job.base]], [job.as_of, *grid], [0.0]
    for start, end in itertools.pairwise(dates):
        growth = base.discount(start) / base.discount(end) + spread * (end - start).days / 365
        logs.append(logs[-1] - math.log(growth))
    return Curve(dates, logs)


class Market:
    def __init__(self, book: Book, credits: dict[str, Credit], funding: Curve | None) -> None:
        self.job = job = book.job
        self.quotes: dict[str, float] = {}
        self.curve_config: Json = defaultdict(lambda: defaultdict(list))
        self.conventions: Json = defaultdict(list)
        self.wiring: Json = defaultdict(lambda: {"@id": "default"})

        for ccy in job.discounting:
            self._add_currency(ccy)
        for first, second in itertools.combinations(job.discounting, 2):
            self._add_pair(first, second)
        for name, credit in credits.items():
            self._add_credit(name, credit)
        if funding:
            spec = self._add_curve(job.base, "FUNDING", funding)
            self._wire("YieldCurves", "YieldCurve", "name", "FUNDING", spec)
        # The model builder wants a surface for every simulated rate, with or without options.
        tomorrow = job.as_of + timedelta(days=1)
        surfaces = {(min(ccy, job.base), max(ccy, job.base)): {tomorrow} for ccy in job.fx_spots}
        for (first, second), expiries in (surfaces | book.fx_expiries).items():
            self._add_fx_volatility(first, second, expiries)
        for name, expiries in book.equity_expiries.items():
            self._add_equity(name, expiries)

    def _quote(self, key: str, value: float) -> str:
        self.quotes[key] = value
        return key

    def _configure(self, group: str, element: str, name: str, body: Json) -> None:
        self.curve_config[group][element].append({"CurveId": name, "CurveDescription": name} | body)

    def _wire(self, group: str, element: str, attribute: str, name: str, spec: str) -> None:
        self.wiring[group].setdefault(element, []).append({f"@{attribute}": name, "#": spec})

    def _add_curve(self, ccy: str, name: str, curve: Curve) -> str:
        keys = [self._quote(f"DISCOUNT/RATE/{ccy}/{name}/{d}", curve.discount(d)) for d in curve.dates[1:]]
        body = {
            "Currency": ccy,
            "DiscountCurve": name,
            "Segments": {"Direct": {"Type": "Discount", "Quotes": {"Quote": keys}}},
            "InterpolationVariable": "Discount",
            "InterpolationMethod": "LogLinear",
            "YieldCurveDayCounter": "A365F",
            "Extrapolation": True,
        }
        self._configure("YieldCurves", "YieldCurve", name, body)
        return f"Yield/{ccy}/{name}"

    def _add_currency(self, ccy: str) -> None:
        job = self.job
        discount = self._add_curve(ccy, f"{ccy}-DISCOUNT", job.curves[job.discounting[ccy]])
        self._wire("DiscountingCurves", "DiscountingCurve", "currency", ccy, discount)
        anchor = anchor_index(job, ccy)
        for index, curve in ({anchor: job.discounting[ccy]} | job.indices).items():
            if index.startswith(ccy):
                spec = self._add_curve(ccy, index, job.curves[curve])
                self._wire("IndexForwardingCurves", "Index", "name", INDICES[index].ore_name, spec)

        # The model builder insists on a swap index and a swaption surface. No result uses them.
        ore_index, name = INDICES[anchor].ore_name, swap_index(ccy)
        self.conventions["Swap"].append(
            {
                "Id": f"{ccy}-SWAP",
                "FixedCalendar": NO_HOLIDAYS,
                "FixedFrequency": "Annual",
                "FixedConvention": "MF",
                "FixedDayCounter": "A365F",
                "Index": ore_index,
            }
        )
        self.conventions["SwapIndex"].append({"Id": name, "Conventions": f"{ccy}-SWAP"})
        self.wiring["SwapIndexCurves"].setdefault("SwapIndex", []).append({"@name": name, "Discounting": ore_index})
        self._quote(f"SWAPTION/RATE_NVOL/{ccy}/1Y/10Y/ATM", 0.01)
        body = {
            "Dimension": "ATM",
            "VolatilityType": "Normal",
            "Extrapolation": "Flat",
            "DayCounter": "A365F",
            "Calendar": NO_HOLIDAYS,
            "BusinessDayConvention": "F",
            "OptionTenors": "1Y",
            "SwapTenors": "10Y",
            "ShortSwapIndexBase": name,
            "SwapIndexBase": name,
        }
        self._configure("SwaptionVolatilities", "SwaptionVolatility", f"{ccy}VOL", body)
        spec = f"SwaptionVolatility/{ccy}/{ccy}VOL"
        self._wire("SwaptionVolatilities", "SwaptionVolatility", "key", ccy, spec)

    def _add_pair(self, first: str, second: str) -> None:
        self.conventions["FX"].append(
            {
                "Id": f"{second}-{first}-FX",
                "SpotDays": 0,
                "SourceCurrency": second,
                "TargetCurrency": first,
                "PointsFactor": 1,
                "AdvanceCalendar": NO_HOLIDAYS,
            }
        )
        if first == self.job.base:
            self._quote(f"FX/RATE/{second}/{first}", self.job.fx_spots[second])
            self._wire("FxSpots", "FxSpot", "pair", second + first, f"FX/{second}/{first}")

    def _add_credit(self, name: str, credit: Credit) -> None:
        ccy = self.job.base
        self.conventions["CDS"] = {
            "Id": "CDS",
            "SettlementDays": 0,
            "Calendar": NO_HOLIDAYS,
            "Frequency": "Quarterly",
            "PaymentConvention": "F",
            "Rule": "Backward",
            "DayCounter": "A365F",
            "SettlesAccrual": True,
            "PaysAtDefaultTime": True,
        }
        body = {
            "Currency": ccy,
            "Type": "HazardRate",
            "DayCounter": "A365F",
            "RecoveryRate": self._quote(f"RECOVERY_RATE/RATE/{name}/SR/{ccy}", credit.recovery),
            "Quotes": {"Quote": self._quote(f"HAZARD_RATE/RATE/{name}/SR/{ccy}/100Y", credit.hazard_rate)},
            "Conventions": "CDS",
        }
        self._configure("DefaultCurves", "DefaultCurve", name, body)
        self._wire("DefaultCurves", "DefaultCurve", "name", name, f"Default/{ccy}/{name}")

    def _volatility_quotes(self, key: str, spot: dict[str, int], bonds: dict[str, int], expiries: set[date]) -> str:
        exact = {(day - self.job.as_of).days for day in expiries}
        days = sorted(exact | set(range(30, max(exact) + 60, 30)))
        for n in days:
            self._quote(key.format(f"{n}D"), implied_volatility(self.job, spot, bonds, n / 365))
        return ",".join(f"{n}D" for n in days)

    def _add_fx_volatility(self, first: str, second: str, expiries: set[date]) -> None:
        key, pair = f"FX_OPTION/RATE_LNVOL/{first}/{second}/{{}}/ATM", first + second
        spot, bonds = {f"fx:{first}": 1, f"fx:{second}": -1}, {first: 1, second: -1}
        body = {
            "Dimension": "ATM",
            "Expiries": self._volatility_quotes(key, spot, bonds, expiries),
            "FXSpotID": f"FX/{first}/{second}",
            "Calendar": NO_HOLIDAYS,
            "DayCounter": "A365F",
        }
        self._configure("FXVolatilities", "FXVolatility", pair, body)
        self._wire("FxVolatilities", "FxVolatility", "pair", pair, f"FXVolatility/{first}/{second}/{pair}")

    def _add_equity(self, name: str, expiries: set[date]) -> None:
        equity = self.job.equities[name]
        alias, ccy = equity.alias, equity.currency
        dividends = [f"EQUITY_DIVIDEND/RATE/{alias}/{ccy}/{tenor}" for tenor in ("1Y", "60Y")]
        body = {
            "Currency": ccy,
            "Calendar": NO_HOLIDAYS,
            "ForecastingCurve": f"{ccy}-DISCOUNT",
            "Type": "DividendYield",
            "SpotQuote": self._quote(f"EQUITY/PRICE/{alias}/{ccy}", equity.spot),
            "Quotes": {"Quote": [self._quote(key, equity.dividend_yield) for key in dividends]},
            "DayCounter": "A365F",
        }
        self._configure("EquityCurves", "EquityCurve", alias, body)
        self._wire("EquityCurves", "EquityCurve", "name", alias, f"Equity/{ccy}/{alias}")
        key = f"EQUITY_OPTION/RATE_LNVOL/{alias}/{ccy}/{{}}/ATMF"
        body = {
            "Currency": ccy,
            "Dimension": "ATM",
            "Expiries": self._volatility_quotes(key, {f"equities:{name}": 1}, {ccy: -1}, expiries),
            "Calendar": NO_HOLIDAYS,
            "DayCounter": "A365F",
        }
        self._configure("EquityVolatilities", "EquityVolatility", alias, body)
        self._wire(
            "EquityVolatilities",
            "EquityVolatility",
            "name",
            alias,
            f"EquityVolatility/{ccy}/{alias}",
        )
