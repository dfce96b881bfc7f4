"""Linked terms of which something has fixed on the path, valued one by one in their own currency.

A pair is one term on one row. It is worth

    amount * exp(its line + three weighted variables of its own row)

Its line is the sum of what has been frozen: x on the day of each term rate's fixing, R at the ends of an overnight
rate's period, and the logarithm of the FX rate. Pairs share a line for as long as nothing more fixes.
"""

from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, distinct_columns, expand, kernel, total_by
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import Rates, SimulationModel
from app.quant.valuation.linked.observations import Observations, Observed
from app.quant.valuation.linked.terms import LinkedTerms
from app.quant.valuation.running import running_pairs
from app.quant.vector_math import vector_exp

_DAYS_PER_TERM = 1 << 17  # above any day from `as_of`


class Variances(NamedTuple):
    """Each of some lines, or pairs, has in its exponent a coefficient times the variance of a rate's x on a day."""

    rates: Rates
    owner: Ints
    day: Ints
    coefficient: Floats

    def sums(self, owners: int) -> Floats:
        return total_by(self.owner, self.coefficient * self.rates.factor.variance(self.day), owners)


class Pairs(NamedTuple):
    """What the kernels read. Pairs are in order of line."""

    pair_edges: Ints  # by line, like `entry_edges`
    row: Ints
    amount: Floats
    own_source: Ints  # shape (pairs, 3), like the next
    own_weight: Floats
    entry_edges: Ints
    entry_source: Ints
    entry_weight: Floats


class RunningTerms:
    def __init__(self, terms: LinkedTerms, model: SimulationModel) -> None:
        self.terms = terms
        self.own = own = model.rates[terms.currency]
        self._foreign = model.rates[terms.foreign]
        self._base = model.dynamics.base_currency
        term, row = running_pairs(own, terms.first_fixing, np.minimum(terms.pay, terms.break_day))
        day = own.days[row]

        # How far each pair has come: its resets that have fixed or, of an overnight rate, its ends that have passed.
        resets = terms.resets
        self._first_reset = np.searchsorted(resets.flow, np.arange(len(terms.pay) + 1))
        fixed = np.searchsorted(resets.flow * _DAYS_PER_TERM + resets.fixing, term * _DAYS_PER_TERM + day, "right")
        stage = np.where(
            terms.accrues[term],
            1 * (day >= terms.start[term]) + (day >= terms.end[term]),
            fixed - self._first_reset[term],
        )
        fx_day = np.where(terms.has_open_fx[term], np.minimum(terms.fx_fixing[term], day), 0)
        line = _lines(terms, term, stage=stage, fx_day=fx_day)
        order = np.argsort(line, kind="stable")
        term, row, day, stage, fx_day, self.line = (each[order] for each in (term, row, day, stage, fx_day, line))
        self.term = term
        self.day = day
        self.due = np.maximum(terms.pay[term], day)
        first_pairs = np.flatnonzero(np.diff(self.line, prepend=-1))

        self.line_variances: list[Variances] = []
        self.pair_variances: list[Variances] = []
        observed = self._frozen_rates(term[first_pairs], stage[first_pairs]) + self._frozen_fx(
            term[first_pairs], fx_day[first_pairs]
        )
        currencies = dict.fromkeys((terms.currency, terms.foreign))
        variables = [f"{kind}:{each}" for each in currencies for kind in ("rates", "integral")]
        variables += [f"fx:{each}" for each in currencies if len(currencies) > 1 and each != self._base]
        self.observations = seen = Observations(variables, observed, lines=len(first_pairs), model=model)

        own_source, own_weight = self._own_variables(row, stage)
        level = own.curve.log(self.due) - own.curve.log(day)
        level += sum(each.sums(len(term)) for each in self.pair_variances)
        level += sum((each.sums(len(first_pairs)) for each in self.line_variances), np.zeros(len(first_pairs)))[
            self.line
        ]
        self.pairs = Pairs(
            pair_edges=np.append(first_pairs, len(term)),
            row=row,
            amount=terms.amount[term] * np.exp(level),
            own_source=own_source,
            own_weight=own_weight,
            entry_edges=seen.edges,
            entry_source=seen.source,
            entry_weight=seen.weight,
        )
        self.rows = int(row.max(initial=-1)) + 1

    def values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the terms' own currency, shape (first rows, paths)."""
        values = np.zeros((self.rows, block.shape[1]))
        if self.rows:
            _add_pairs(self.pairs, self.observations.sources(block), values)
        return values

    def _by_rate_currency(self, term: Ints) -> list[tuple[Rates, np.ndarray]]:
        is_foreign = self.terms.has_foreign_rate[term]
        return [(self.own, ~is_foreign), (self._foreign, is_foreign)]

    def _frozen_rates(self, term: Ints, stage: Ints) -> list[Observed]:
        """Return what each line has of its growth. `term` and `stage` are by line."""
        terms = self.terms
        observed = []
        for rates, is_own in self._by_rate_currency(term):
            key = rates.factor.key
            line, rank = expand(stage * (is_own & ~terms.accrues[term]))
            resets = terms.resets.select(self._first_reset[term[line]] + rank)
            to_start, to_end = rates.factor.loading(np.array([resets.start, resets.end]) - resets.fixing)
            observed.append(Observed(f"rates:{key}", line, resets.fixing, weight=to_end - to_start))
            self.line_variances.append(Variances(rates, line, resets.fixing, coefficient=(to_end**2 - to_start**2) / 2))
            for passed, days, sign in ((1, terms.start, -1.0), (2, terms.end, 1.0)):
                line = np.flatnonzero(is_own & terms.accrues[term] & (stage >= passed))
                observed.append(Observed(f"integral:{key}", line, days[term[line]], weight=np.full(len(line), sign)))
        return observed

    def _frozen_fx(self, term: Ints, fx_day: Ints) -> list[Observed]:
        """The forward for the value day is the spot, exp(Z - R) of each currency, times the ratio of their bonds."""
        line = np.flatnonzero(self.terms.has_open_fx[term])
        day = fx_day[line]
        observed = []
        for rates, sign in ((self._foreign, 1.0), (self.own, -1.0)) if len(line) else ():
            key = rates.factor.key
            loading = rates.factor.loading(self.terms.value_day[term[line]] - day)
            signs = np.full(len(line), sign)
            observed.append(Observed(f"integral:{key}", line, day, weight=-signs))
            observed.append(Observed(f"rates:{key}", line, day, weight=-sign * loading))
            self.line_variances.append(Variances(rates, line, day, coefficient=-sign * loading**2 / 2))
            if key != self._base:
                observed.append(Observed(f"fx:{key}", line, day, weight=signs))
        return observed

    def _own_variables(self, row: Ints, stage: Ints) -> tuple[Ints, Floats]:
        """Return each pair's x for its discounting, and the x and R of the growth that is still to come."""
        terms = self.terms
        term = self.term
        day = self.day
        every = np.arange(len(term))
        source = np.zeros((len(term), 3), dtype=np.int64)
        weight = np.zeros((len(term), 3))
        to_pay = self.own.factor.loading(self.due - day)
        source[:, 0] = self.observations.source_of(f"rates:{terms.currency}", row)
        weight[:, 0] = -to_pay
        self.pair_variances.append(Variances(self.own, every, day, coefficient=-(to_pay**2) / 2))

        accrues = terms.accrues[term]
        next_reset = self._first_reset[term] + stage
        is_open = np.where(accrues, stage < 2, next_reset < self._first_reset[term + 1])
        start = np.maximum(terms.start[term], day)
        has_reset = is_open & ~accrues
        start[has_reset] = terms.resets.start[next_reset[has_reset]]
        for rates, is_own in self._by_rate_currency(term):
            pair = np.flatnonzero(is_own & is_open)
            to_start, to_end = rates.factor.loading(np.array([start[pair], terms.end[term[pair]]]) - day[pair])
            source[pair, 1] = self.observations.source_of(f"rates:{rates.factor.key}", row[pair])
            source[pair, 2] = self.observations.source_of(f"integral:{rates.factor.key}", row[pair])
            weight[pair, 1] = to_end - to_start
            weight[pair, 2] = accrues[pair] & (stage[pair] == 1)
            self.pair_variances.append(Variances(rates, pair, day[pair], coefficient=(to_end**2 - to_start**2) / 2))
        return source, weight


def _lines(terms: LinkedTerms, term: Ints, *, stage: Ints, fx_day: Ints) -> Ints:
    """Return each pair's line, given pairs in order of term. Those that are frozen on the same days have one line.

    Lines are in order of their FX fixings, so that those that follow one another read the same rows.
    """
    is_new = np.ones(len(term), dtype=bool)
    is_new[1:] = (np.diff(term) != 0) | (np.diff(stage) != 0) | (np.diff(fx_day) != 0)
    term, stage, fx_day = (each[is_new] for each in (term, stage, fx_day))
    accrues = terms.accrues[term]
    of_its_own = -1 - np.arange(len(term))  # for term rates, of which there may be many
    frozen_on = (
        fx_day,
        terms.has_open_fx[term] * (1 + terms.value_day[term]),
        np.where(stage == 0, 0, np.where(accrues, 1 + terms.start[term], of_its_own)),
        (accrues & (stage == 2)) * terms.end[term],
        (stage > 0) & terms.has_foreign_rate[term],
    )
    _, line = distinct_columns(np.array(frozen_on))
    return line[np.cumsum(is_new) - 1]


@kernel
def _read_line(pairs: Pairs, line: int, sources: Floats, out: Floats) -> None:
    out[:] = 0.0
    for entry in range(pairs.entry_edges[line], pairs.entry_edges[line + 1]):
        weight = pairs.entry_weight[entry]
        source = sources[pairs.entry_source[entry]]
        for p in range(len(out)):
            out[p] += weight * source[p]


@kernel
def _add_pair(pairs: Pairs, pair: int, line: Floats, sources: Floats, out: Floats) -> None:
    """Add a pair's value on each path to `out`, given its line."""
    amount = pairs.amount[pair]
    a, b, c = pairs.own_weight[pair]
    first = sources[pairs.own_source[pair, 0]]
    second = sources[pairs.own_source[pair, 1]]
    third = sources[pairs.own_source[pair, 2]]
    for p in range(len(out)):
        out[p] += amount * vector_exp(line[p] + a * first[p] + b * second[p] + c * third[p])


@kernel
def _add_pairs(pairs: Pairs, sources: Floats, out: Floats) -> None:
    frozen = np.empty(out.shape[1])
    for line in range(len(pairs.pair_edges) - 1):
        _read_line(pairs, line, sources=sources, out=frozen)
        for pair in range(pairs.pair_edges[line], pairs.pair_edges[line + 1]):
            _add_pair(pairs, pair, line=frozen, sources=sources, out=out[pairs.row[pair]])
