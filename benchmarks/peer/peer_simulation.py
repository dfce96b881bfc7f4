"""ORE's simulation, pricing-engine and netting-set settings."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

from peer_market import NO_HOLIDAYS, anchor_index, swap_index
from peer_request import OVERNIGHT, Csa, Job, Json
from peer_trades import INDICES, Book

# In days, because ORE measures a tenor from today in one place and from each grid date in another.
ORDINARY_TENORS = (91, 182, *(365 * years for years in (1, 2, 3, 4, 5, 7, 10, 15, 20, 30)))
GRAPH_CREDIT = "BANK"  # the graph engine looks up a default curve of this name


@dataclass(frozen=True)
class Settings:
    engine: str
    threads: int
    paths: int
    seed: int
    dense: int  # days between the simulated curves' tenors, or 0 for the ordinary settings
    sticky: bool


def parameters(values: Json) -> Json:
    return {"Parameter": [{"@name": name, "#": value} for name, value in values.items()]}


def _days(days: list[int]) -> str:
    return ",".join(f"{n}D" for n in days)


def _constant(value: float, **extra: str) -> Json:
    return {
        "Calibrate": False,
        **extra,
        "ParamType": "Constant",
        "TimeGrid": "",
        "InitialValue": value,
    }


def _model(book: Book, settings: Settings) -> Json:
    job = book.job
    factors = {f"rates:{ccy}": f"IR:{ccy}" for ccy in job.discounting}
    factors |= {f"fx:{ccy}": f"FX:{ccy}{job.base}" for ccy in job.fx_spots}
    factors |= {f"equities:{name}": f"EQ:{equity.alias}" for name, equity in job.equities.items()}
    # AMC and the equity drift are written for the LGM measure only.
    risk_neutral = settings.engine == "classic" and not job.equities
    # Centring the LGM numeraire on the book's life cuts sampling and regression error.
    shift = 0 if risk_neutral else job.years(book.last_flow) / 2
    rates = [
        {
            "@key": ccy,
            "CalibrationType": "None",
            "Volatility": _constant(job.volatilities[f"rates:{ccy}"], VolatilityType="HullWhite"),
            "Reversion": _constant(job.reversions[ccy], ReversionType="HullWhite"),
            "ParameterTransformation": {"ShiftHorizon": shift, "Scaling": 1},
        }
        for ccy in job.discounting
    ]
    fx = [
        {
            "@foreignCcy": ccy,
            "DomesticCcy": job.base,
            "CalibrationType": "None",
            "Sigma": _constant(job.volatilities[f"fx:{ccy}"]),
        }
        for ccy in job.fx_spots
    ]
    equities = [
        {
            "@name": equity.alias,
            "Currency": equity.currency,
            "CalibrationType": "None",
            "Sigma": _constant(job.volatilities[f"equities:{name}"]),
            "CalibrationOptions": {"Expiries": "", "Strikes": ""},
        }
        for name, equity in job.equities.items()
    ]
    correlations = [
        {"@factor1": factors[a], "@factor2": factors[b], "#": value} for (a, b), value in job.correlations().items()
    ]
    return {
        "DomesticCcy": job.base,
        "Currencies": {"Currency": list(job.discounting)},
        "Equities": {"Equity": [equity.alias for equity in job.equities.values()]},
        "BootstrapTolerance": 1e-4,
        "Measure": "BA" if risk_neutral else "LGM",
        "Discretization": "Euler" if settings.engine == "graph" else "Exact",
        "InterestRateModels": {"LGM": rates},
        "ForeignExchangeModels": {"CrossCcyLGM": fx},
        "EquityModels": {"CrossAssetLGM": equities},
        "InstantaneousCorrelations": {"Correlation": correlations},
    }


def _simulated_market(book: Book, csa: Csa | None, dense: int) -> Json:
    job = book.job
    horizon = (book.last_flow - job.as_of).days
    if dense:
        tenors = sorted({1, 7, 14, *range(dense, horizon + 2 * dense, dense)})
    else:
        tenors = [*ORDINARY_TENORS, *range(40 * 365, horizon + 3650, 3650)]
    market: Json = {
        "BaseCurrency": job.base,
        "Currencies": {"Currency": list(job.discounting)},
        "YieldCurves": {"Configuration": {"Tenors": _days(tenors), "Interpolation": "LogLinear"}},
        "Indices": {"Index": [INDICES[name].ore_name for name in job.indices]},
        "AggregationScenarioDataCurrencies": {"Currency": job.base},
        "AggregationScenarioDataIndices": {"Index": [_collateral_index(job)] if csa else []},
    }
    by_time_left = {"Simulate": False, "ReactionToTimeDecay": "ConstantVariance", "Expiries": "1Y"}
    if currencies := sorted(book.swaption_currencies):
        market["SwapIndices"] = {
            "SwapIndex": [
                {
                    "Name": swap_index(ccy),
                    "DiscountingIndex": INDICES[anchor_index(job, ccy)].ore_name,
                }
                for ccy in currencies
            ]
        }
        market["SwaptionVolatilities"] = by_time_left | {
            "Keys": {"Key": currencies},
            "Terms": "10Y",
        }
    if pairs := ["".join(pair) for pair in book.fx_expiries]:
        market["FxVolatilities"] = by_time_left | {"CurrencyPairs": {"CurrencyPair": pairs}}
    if names := [equity.alias for equity in job.equities.values()]:
        market["Equities"] = {"Names": {"Name": names}, "DividendTenors": "365D,3650D"}
        market["EquityVolatilities"] = by_time_left | {"Names": {"Name": names}}
    return market


def simulation(book: Book, grid: list[date], csa: Csa | None, settings: Settings) -> Json:
    paths = {
        "Grid": _days([(day - book.job.as_of).days for day in grid]),
        "Calendar": NO_HOLIDAYS,
        "DayCounter": "A365F",
        "Sequence": "Burley2020SobolBrownianBridge" if settings.dense else "SobolBrownianBridge",
        "Seed": settings.seed,
        "Samples": settings.paths,
    }
    if csa:
        mode = "StickyDate" if settings.sticky else "ActualDate"
        paths |= {"CloseOutLag": f"{csa.mpor_days}D", "MporMode": mode}
    market = _simulated_market(book, csa, settings.dense)
    if settings.engine == "graph":
        market["DefaultCurves"] = {
            "Names": {"Name": GRAPH_CREDIT},
            "Tenors": "1Y,5Y,10Y,30Y",
            "SimulateSurvivalProbabilities": True,
            "Calendars": {"Calendar": {"@name": "", "#": NO_HOLIDAYS}},
        }
    return {"Parameters": paths, "CrossAssetModel": _model(book, settings), "Market": market}


def _product(kind: str, model: str, engine: str, model_values: Json, engine_values: Json) -> Json:
    return {
        "@type": kind,
        "Model": model,
        "ModelParameters": parameters(model_values),
        "Engine": engine,
        "EngineParameters": parameters(engine_values),
    }


SWAPTIONS = [f"{style}Swaption{kind}" for style in ("European", "Bermudan") for kind in ("", "_NonStandard")]


def classic_engines(book: Book, points_per_deviation: int, optimized: bool) -> Json:
    """`optimized` picks ORE's fast instruments where they can price the book."""
    job = book.job
    hull_white: Json = {
        "Calibration": "None",
        "CalibrationStrategy": "None",
        "ReversionType": "HullWhite",
        "VolatilityType": "HullWhite",
        "Tolerance": 1e-4,
    }
    for ccy in book.swaption_currencies:
        hull_white[f"Reversion_{ccy}"] = job.reversions[ccy]
        hull_white[f"Volatility_{ccy}"] = job.volatilities[f"rates:{ccy}"]
    lattice = {"sx": 5, "sy": 5, "nx": points_per_deviation, "ny": points_per_deviation}
    engines = {
        "Swap": ("DiscountedCashflows", "DiscountingSwapEngine"),
        "CrossCurrencySwap": ("DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
        "FxForward": ("DiscountedCashflows", "DiscountingFxForwardEngine"),
        "FxOption": ("GarmanKohlhagen", "AnalyticEuropeanEngine"),
        "EquityOption": ("BlackScholesMerton", "AnalyticEuropeanEngine"),
    }
    if optimized:
        engines["FxForward"] = ("Optimized", "Optimized")
        if book.plain_term_swaps and not book.swaption_currencies:
            engines["Swap"] = ("Optimized", "Optimized")
    products = [_product(kind, *names, {}, {}) for kind, names in engines.items()]
    return {"Product": products + [_product(kind, "LGM", "Grid", hull_white, lattice) for kind in SWAPTIONS]}


def amc_engines(settings: Settings) -> Json:
    def regression(order: int) -> Json:
        return {
            "Training.Sequence": "SobolBrownianBridge",
            "Training.Seed": settings.seed + 1,
            "Training.Samples": settings.paths,
            "Training.BasisFunction": "Monomial",
            "Training.BasisFunctionOrder": order,
            "Pricing.Sequence": "SobolBrownianBridge",
            "Pricing.Seed": settings.seed,
            "Pricing.Samples": 0,
            "BrownianBridgeOrdering": "Steps",
            "SobolDirectionIntegers": "JoeKuoD7",
            "MinObsDate": True,
        }

    orders = {"Swap": 4, "CrossCurrencySwap": 2, "FxForward": 2, "FxOption": 4}
    products = [_product(kind, "CrossAssetModel", "AMC", {}, regression(n)) for kind, n in orders.items()]
    return {"Product": products + [_product(kind, "LGM", "AMC", {}, regression(6)) for kind in SWAPTIONS]}


def graph_engines() -> Json:
    kinds = ("Swap", "CrossCurrencySwap", "FxForward", "FxOption")
    products = [_product(kind, "CrossAssetModel", "AMCCG", {}, {}) for kind in kinds]
    return {"Product": products + [_product(kind, "LGM", "AMCCG", {}, {}) for kind in SWAPTIONS]}


def _collateral_index(job: Job) -> str:
    return INDICES[OVERNIGHT[job.base]].ore_name


def netting_set(job: Job, csa: Csa | None) -> Json:
    definition: Json = {"NettingSetId": "SET", "ActiveCSAFlag": csa is not None}
    if csa:
        definition["CSADetails"] = {
            "Bilateral": "Bilateral",
            "CSACurrency": job.base,
            "Index": _collateral_index(job),
            "ThresholdReceive": csa.threshold_counterparty,
            "ThresholdPay": csa.threshold_bank,
            "MinimumTransferAmountReceive": csa.minimum_transfer_amount,
            "MinimumTransferAmountPay": csa.minimum_transfer_amount,
            "IndependentAmount": {"IndependentAmountHeld": 0, "IndependentAmountType": "FIXED"},
            # Rarer calls would be wrong: a grid date between two of them takes the later balance.
            "MarginingFrequency": {"CallFrequency": "1D", "PostFrequency": "1D"},
            "MarginPeriodOfRisk": f"{csa.mpor_days}D",
            "CollateralCompoundingSpreadReceive": 0,
            "CollateralCompoundingSpreadPay": 0,
            "EligibleCollaterals": {"Currencies": {"Currency": job.base}},
        }
    return {"NettingSet": definition}
