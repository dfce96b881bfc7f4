"""Where the rules put each name and share, and sensitivities as the rows of an SA-CVA request."""

from typing import NamedTuple

from app.quant.capital import sa_cva_parameters as rules
from app.schemas.cva_capital import Classification
from app.schemas.errors import InputError, pointer
from app.schemas.market import Market
from app.schemas.sa_cva import INDEX_SECTOR, CreditName, RiskClass, SaCvaRow, SpreadFactor
from app.schemas.wording import some_of

UNCLASSIFIED = CreditName(sector="7", quality="HY_NR")
_LIKE_SIMMS = {str(bucket) for bucket in range(1, 11)}  # the equity buckets that the two sets of rules share


class RiskFactor(NamedTuple):
    """One of SA-CVA's, as a row names it."""

    risk_class: RiskClass
    bucket: str
    factor: str | SpreadFactor


Sensitivities = dict[RiskFactor, float]


class Classifier:
    """Looks names and shares up, and remembers those that it had to assume for.

    Args:
        at: the JSON pointer of `terms`, for errors.
    """

    def __init__(self, terms: Classification, market: Market, at: str = "") -> None:
        self._terms = terms
        self._market = market
        self._at = at
        self.names: dict[str, CreditName] = {}  # those that have been looked up
        self.equity_buckets: dict[str, str] = {}  # likewise
        self._assumed_shares: dict[str, str] = {}

    def credit_name(self, name: str) -> CreditName:
        """Return a name's sector and quality."""
        return self.names.setdefault(name, self._terms.credit_names.get(name, UNCLASSIFIED))

    def counterparty(self, name: str) -> CreditName:
        """Return the same, for a name that cannot be an index."""
        if self.credit_name(name).sector == INDEX_SECTOR:
            at = self._at + pointer("credit_names", name, "sector")
            raise InputError(at, "is that of indices, and this name is a counterparty")
        return self.names[name]

    def spread_factors(self, name: str) -> list[RiskFactor]:
        """Return a name's risk factors, in the order of their tenors."""
        bucket = rules.spread_bucket(self.credit_name(name))
        factors = (SpreadFactor(name=name, tenor=tenor) for tenor in rules.SPREAD_TENORS)
        return [RiskFactor("counterparty_spread_delta", bucket, factor) for factor in factors]

    def equity_bucket(self, name: str) -> str:
        """Return a share's or an index's bucket."""
        equity = self._market.equities[name]
        if name in self._terms.equity_buckets:
            self.equity_buckets[name] = self._terms.equity_buckets[name]
        elif equity.simm_bucket in _LIKE_SIMMS:
            self.equity_buckets[name] = equity.simm_bucket
        else:
            self.equity_buckets[name] = rules.OTHER_EQUITY_INDEX if equity.kind == "index" else rules.OTHER_EQUITY
            self._assumed_shares[name] = self.equity_buckets[name]
        return self.equity_buckets[name]

    def warnings(self, whose: str) -> list[str]:
        """Return what was assumed. `whose` says what the names are, and is the same for every netting set."""
        warnings = []
        if not self.names.keys() <= self._terms.credit_names.keys():
            warnings.append(f"credit_names lacks {whose}, which has the highest risk weight: sector 7, not rated")
        if self._assumed_shares:
            assumed = some_of([f"{name} in {bucket}" for name, bucket in sorted(self._assumed_shares.items())])
            warnings.append(f"equity_buckets lacks these, which are in the bucket for all others: {assumed}")
        return warnings


def as_rows(of_cva: Sensitivities, of_hedges: Sensitivities | None = None) -> tuple[SaCvaRow, ...]:
    """Return a row for each risk factor that moves either."""
    of_hedges = of_hedges or {}
    rows = []
    for key in of_cva | of_hedges:
        amounts = {"s_cva": of_cva.get(key, 0.0), "s_hedge": of_hedges.get(key, 0.0)}
        if any(amounts.values()):
            fields = {"class": key.risk_class, "bucket": key.bucket, "factor": key.factor}
            rows.append(SaCvaRow.model_validate(fields | amounts))
    return tuple(rows)


def factor_of(row: SaCvaRow) -> RiskFactor:
    """Return the risk factor that a row is to."""
    return RiskFactor(row.class_, row.bucket, row.factor)
