"""SIMM on each row and path of a block."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.curves.market_view import MarketView
from app.quant.margin.aggregation import CURVATURE_SCALING, Bucket
from app.quant.margin.currencies import currency_warnings, simm_currency
from app.quant.margin.delta_only import Summary, delta_margin
from app.quant.margin.net_sensitivities import CurrencyPair, EquityFactor, NetSensitivities, Vega
from app.quant.margin.parameters import parameters_of, version_warnings
from app.quant.margin.rate_tables import VALUE, VEGA
from app.quant.margin.sensitivities import Sensitivities, Shares, WeightedTables
from app.quant.margin.simm import Simm
from app.quant.products.margin_terms import EQUITY, RATES_FX
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.valuation.tables import read_columns
from app.schemas.errors import InputError, pointer
from app.schemas.margin import Sensitivity
from app.schemas.netting import MarginMethod
from app.schemas.simm_parameters import RESIDUAL, TENORS


def simm_for(method: MarginMethod, market: MarketView, at: str) -> Simm:
    """Return SIMM in the base currency. Its USD thresholds are converted at today's rate."""
    parameters = parameters_of(method, market.source.as_of, at)
    for name in market.source.equities:
        if equity_bucket(name, market) not in parameters.equity.buckets:
            raise InputError(
                market.root + pointer("equities", name, "simm_bucket"), f"is no bucket of SIMM {parameters.version}"
            )
    return Simm(parameters, market.base_currency, market.fx_spot("USD") if market.has_fx_rate("USD") else None)


def equity_bucket(name: str, market: MarketView) -> str:
    equity = market.source.equities[name]
    return equity.simm_bucket or ("11" if equity.kind == "index" else RESIDUAL)


def simm_warnings(method: MarginMethod, simm: Simm, portfolio: Portfolio, market: MarketView) -> list[str]:
    equities = market.source.equities
    warnings = version_warnings(method, market.source.as_of)
    warnings += currency_warnings({market.base_currency, *portfolio.currencies})
    if not market.has_fx_rate("USD") and simm.parameters.rates.delta_thresholds:
        warnings.append("market.fx_rates has no USD rate, so SIMM's concentration thresholds are not applied")
    if unplaced := sorted(
        n for n in portfolio.equities if equities[n].simm_bucket is None and equities[n].kind != "index"
    ):
        warnings.append(f"without a simm_bucket, these are in SIMM's Residual bucket: {', '.join(unplaced)}")
    if simm.parameters.rates.basis_risk_weight and any(
        terms.has_cross_currency_basis for terms in portfolio.margin_terms()
    ):
        warnings.append("the model has no cross-currency basis curve, so SIMM has no Risk_XCcyBasis")
    return warnings


class PathMargin:
    """Where a currency's delta depends on x alone, its whole bucket is tabulated, and a path reads three numbers."""

    def __init__(self, found: Sensitivities, simm: Simm) -> None:
        self.found = found
        self._simm = simm
        self._summaries: dict[tuple[str, str], Summary] = {}
        self._lock = threading.Lock()

    def plus(self, other: "PathMargin", weight: float = 1.0) -> "PathMargin":
        total = PathMargin(self.found.plus(other.found, weight), self._simm)
        total._summaries = {key: each for key, each in self._summaries.items() if key not in other.found.tables}
        return total

    def head(self, rows: int) -> "PathMargin":
        """Return the same on the first rows alone."""
        tables = {key: {name: table[:rows] for name, table in each.items()} for key, each in self.found.tables.items()}
        short = PathMargin(Sensitivities(self.found.par, defaultdict(dict, tables), self.found.on_paths), self._simm)
        short._summaries = {key: each.head(rows) for key, each in self._summaries.items()}
        return short

    def margins(self, block: PathBlock, rows: Ints) -> tuple[Floats, Floats]:
        """Return the margin to collect and to post on some rows, in the base currency."""
        with self._lock:  # one of a quote's threads makes them for all
            summaries = {key: self._summary(key) for key in self.found.tables}
        has_options = self.found.on_paths or any(VEGA in tables for tables in self.found.tables.values())
        is_plain = all(name == RATES_FX and currency == simm_currency(currency) for name, currency in summaries)
        if not has_options and is_plain and self._simm.calculation_currency == block.model.market.base_currency:
            margin = delta_margin(
                {key[1]: each for key, each in summaries.items()},
                par=self.found.par,
                simm=self._simm,
                block=block,
                rows=rows,
            )
            if margin is not None:
                return margin, margin
        collect, post = self._simm.margins(self.risks(block))
        return collect[rows], post[rows]

    def risks(self, block: PathBlock) -> dict[str, NetSensitivities]:
        amounts = self._from_paths(block)
        risks = defaultdict[str, NetSensitivities](NetSensitivities)
        members = defaultdict(list)  # two currencies of the model may be one in SIMM
        for key in sorted({*self.found.tables, *amounts.rates}):
            members[key[0], simm_currency(key[1])].append(key)
        for (product_class, currency), keys in members.items():
            risk = risks[product_class]
            if len(keys) > 1 or keys[0] in amounts.rates:
                columns = self._summed_columns(block, keys, amounts)
                curves = [column for name, column in columns.items() if name not in (VALUE, VEGA)]
                bucket = self._simm.interest_rate.delta_bucket(currency, curves)
                net = sum(curve.sum(axis=0) for curve in curves)
                value = columns[VALUE][0]
                vega = columns.get(VEGA)
            else:
                key = keys[0]
                tables = self.found.tables[key]
                margin, total, net, value = self._read(block, key[1], self._summary(key).table)
                bucket = Bucket(margin, total)
                vega = self._read(block, key[1], tables[VEGA]) if VEGA in tables else None
            concentration = self._simm.interest_rate.delta_concentration(currency, net)
            if np.ndim(concentration):
                bucket = Bucket(bucket.margin * concentration, bucket.total * concentration, concentration)
            risk.rate_delta[currency] = bucket
            risk.fx_delta[currency] = 0.01 * value
            if vega is not None:
                risk.rate_vega[currency] = vega

        market = block.model.market
        for (name, currency), value in amounts.shares.items():
            risks[EQUITY].equity_delta[EquityFactor(equity_bucket(name, market), name)] = 0.01 * value
            fx_delta = risks[EQUITY].fx_delta
            fx_delta[simm_currency(currency)] = fx_delta.get(simm_currency(currency), 0.0) + 0.01 * value
        for (equity, pair), by_expiry in amounts.vegas.items():
            vega_sums = Vega(by_expiry.sum(axis=0), np.tensordot(CURVATURE_SCALING, by_expiry, 1))
            if equity is None:
                risks[RATES_FX].fx_vega[CurrencyPair(*pair)] = vega_sums
            else:
                risks[EQUITY].equity_vega[EquityFactor(equity_bucket(equity, market), equity)] = vega_sums
        return risks

    def crif(self, block: PathBlock, row: int = 0, path: int = 0) -> Iterator[Sensitivity]:
        """Yield the sensitivities of one row and path, labelled as in CRIF."""
        amounts = self._from_paths(block)
        market = block.model.market

        def rows(
            product_class: str, risk_type: str, qualifier: str, values: Any, bucket: str = "", curve: str = ""
        ) -> Iterator[Sensitivity]:
            if not risk_type.startswith("Risk_Equity"):
                qualifier = simm_currency(qualifier)
            labels = {"product_class": product_class, "risk_type": risk_type, "qualifier": qualifier, "bucket": bucket}
            for tenor, amount in zip(TENORS if np.size(values) > 1 else [""], np.atleast_1d(values), strict=True):
                if amount != 0 and (risk_type, qualifier) != ("Risk_FX", self._simm.calculation_currency):
                    yield Sensitivity(**labels, label1=tenor, label2=curve, amount=amount)

        for key in sorted({*self.found.tables, *amounts.rates}):
            for name, column in self._with_tables(block, key, amounts.rates.get(key, {})).items():
                if name == VALUE:
                    yield from rows(key[0], risk_type="Risk_FX", qualifier=key[1], values=0.01 * column[0, row, path])
                elif name == VEGA:
                    yield from rows(key[0], risk_type="Risk_IRVol", qualifier=key[1], values=column[:, row, path])
                else:
                    yield from rows(
                        key[0], risk_type="Risk_IRCurve", qualifier=key[1], values=column[:, row, path], curve=name
                    )
        for (name, currency), value in amounts.shares.items():
            yield from rows(
                EQUITY,
                risk_type="Risk_Equity",
                qualifier=name,
                values=0.01 * value[row, path],
                bucket=equity_bucket(name, market),
            )
            yield from rows(EQUITY, risk_type="Risk_FX", qualifier=currency, values=0.01 * value[row, path])
        for (equity, pair), by_expiry in amounts.vegas.items():
            if equity is None:
                yield from rows(
                    RATES_FX, risk_type="Risk_FXVol", qualifier="".join(pair), values=by_expiry[:, row, path]
                )
            else:
                yield from rows(
                    EQUITY,
                    risk_type="Risk_EquityVol",
                    qualifier=equity,
                    values=by_expiry[:, row, path],
                    bucket=equity_bucket(equity, market),
                )

    def _summary(self, key: tuple[str, str]) -> Summary:
        if key not in self._summaries:
            tables = self.found.tables[key]
            given = [table for name, table in tables.items() if name not in (VALUE, VEGA)]
            curves = np.zeros((len(given), len(TENORS), *tables[VALUE].shape[:2]))
            for curve, table in zip(curves, given, strict=True):
                curve[:, : len(table)] = np.moveaxis(table, -1, 0)
            bucket = self._simm.interest_rate.delta_bucket(simm_currency(key[1]), list(curves))
            net = curves.sum(axis=(0, 1))
            table = np.stack([bucket.margin, bucket.total, net, tables[VALUE][..., 0]], axis=-1)
            self._summaries[key] = Summary.of(table, self._simm.parameters.rates.currency_correlation)
        return self._summaries[key]

    def _read(
        self, block: PathBlock, currency: str, table: Floats, weight: Floats | None = None, out: Floats | None = None
    ) -> Floats:
        """Add a table's columns on the paths, in the base currency, to `out`: shape (columns, rows, paths)."""
        out = np.zeros((table.shape[2], *block.shape)) if out is None else out
        scale = block.fx(currency) if weight is None else block.in_base(currency, weight)
        rows = min(len(table), block.shape[0] if scale is None else len(scale))
        read_columns(
            self.found.par.radius[currency],
            values=table[:rows],
            x=block.x(currency),
            scale=block.ones if scale is None else scale,
            out=out,
        )
        return out

    def _with_tables(self, block: PathBlock, key: tuple[str, str], columns: dict[str, Floats]) -> dict[str, Floats]:
        for name, table in self.found.tables.get(key, {}).items():
            columns[name] = self._read(block, key[1], table, out=columns.get(name))
        return columns

    def _summed_columns(self, block: PathBlock, keys: list[tuple[str, str]], amounts: "_Amounts") -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        for key in keys:
            for name, column in self._with_tables(block, key, amounts.rates.get(key, {})).items():
                columns[name] = columns[name] + column if name in columns else column
        return columns

    def _from_paths(self, block: PathBlock) -> "_Amounts":
        amounts = _Amounts(block.shape)
        for each in (each for claim in self.found.on_paths for each in claim(block)):
            if isinstance(each, WeightedTables):
                columns = amounts.rates[each.product_class, each.currency]
                for name, table in each.tables.items():
                    columns[name] = self._read(
                        block, currency=each.currency, table=table, weight=each.weight, out=columns.get(name)
                    )
            elif isinstance(each, Shares):
                amounts.shares[each.asset.equity or "", each.asset.currency][: len(each.value)] += each.value
            else:
                pair = tuple(sorted(map(simm_currency, each.currencies)))
                for row, tenor in zip(*np.nonzero(each.expiries), strict=True):
                    amounts.vegas[each.equity, pair][tenor, row] += each.expiries[row, tenor] * each.amount[row]
        return amounts


class _Amounts:
    """Sums over the claims that need the path, in the base currency."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.rates: dict[tuple[str, str], dict[str, Floats]] = defaultdict(dict)
        self.shares: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(shape))
        self.vegas: dict[tuple[str | None, tuple[str, ...]], Floats] = defaultdict(
            lambda: np.zeros((len(TENORS), *shape))
        )
