"""The adjoint of `valuation/delivered.py`: the swaps that physically settled swaptions deliver.

A swaption's `taken` has a line of zeros, and then one for each of its dates: 1 on the paths exercised by then.
Exercise delivers the periods that start on or after its day. So on a row, a flow is held on the paths of one line: that
of the latest date so far, or that of the last date to deliver the flow, if it is earlier.

A piece is the series, on one row, of the unfixed terms that are held on the same line. A holding is a coupon from its
fixing on. A rate due to fix before the exercise date fixes on that day, and so is a holding of its own.
"""

from dataclasses import replace

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.holdings import Holdings, add_holding_values, run_holdings_backward
from app.quant.adjoint.pieces import Pieces, add_piece_values, piece_series, run_pieces_backward
from app.quant.adjoint.running import add_fixing_variances, pair_convexities
from app.quant.adjoint.unfixed import degrees
from app.quant.arrays import Floats, Ints, expand
from app.quant.cashflows.flows import Flows
from app.quant.simulation.block import PathBlock
from app.quant.simulation.bridge import BridgeWeights
from app.quant.valuation.induction import Induction
from app.quant.valuation.running import RunningCoupons, RunningPairs

_DAY_BITS = 16  # enough for any day from `as_of`


class DeliveredAdjoint:
    """The swaps of some of an `Induction`'s swaptions. `add` takes in one on a block, and `finish` all so far."""

    def __init__(self, induction: Induction, swaptions: Ints) -> None:
        self._induction = induction
        self._rates = induction.rates
        flows, place = induction.delivered_flows(induction.first_date[swaptions])
        swaption = swaptions[place]
        sign = np.array([claim.sign for claim in induction.claims])[swaption]
        last_dates = self._last_date_by(flows.period_start, swaption)
        order = np.argsort(last_dates, kind="stable")
        self._flows = replace(flows, known=sign * flows.known, scale=sign * flows.scale).select(order)
        self._terms = induction.terms_of(self._flows)  # two for each flow
        self._lines = np.arange(len(induction.days)) - induction.first_date[induction.swaption] + 1  # by date
        self._set_pieces(last_dates[order])
        self._set_holdings(last_dates[order])
        self._sums: tuple[Floats, ...] = ()

    def add(self, swaption: int, adjoint: BlockAdjoint, *, taken: Floats, values: Floats, slopes: Floats) -> None:
        """Add the bank's value, and its derivative by each row's own x, to the last two: shape (rows, paths)."""
        block = adjoint.block
        currency = self._rates.factor.key
        if not self._sums:
            counts = (len(self._terms.pay), *2 * [len(self._held.pay)], *2 * [block.shape[0]])
            self._sums = tuple(np.zeros((count, adjoint.gradient.columns)) for count in counts)
        by_term, by_holding, overdue, by_row, by_variance = self._sums
        shared = {
            "taken": taken,
            "x": block.x(currency),
            "weights": adjoint.local_weights(currency),
            "values": values,
            "slopes": slopes,
            "by_row": by_row,
            "by_variance": by_variance,
        }
        own_pieces = self._piece_edges[swaption : swaption + 2]
        run_pieces_backward(own_pieces, pieces=self._pieces, series=self._series, by_term=by_term, **shared)
        run_holdings_backward(
            self._holding_edges[swaption : swaption + 2],
            holdings=self._holdings,
            integral=block.integral(currency),
            by_x=adjoint.state_of(f"rates:{currency}"),
            by_integral=adjoint.state_of(f"integral:{currency}"),
            by_holding=by_holding,
            overdue=overdue,
            **shared,
        )

    def add_values(self, swaption: int, block: PathBlock, *, paths: Ints, taken: Floats, out: Floats) -> None:
        """Add the value on some paths to `out`. It is linear in `taken`, which like `out` has only those paths."""
        currency = self._rates.factor.key
        x = block.x(currency)
        own_pieces = self._piece_edges[swaption : swaption + 2]
        add_piece_values(own_pieces, pieces=self._pieces, series=self._series, paths=paths, taken=taken, x=x, out=out)
        add_holding_values(
            self._holding_edges[swaption : swaption + 2],
            holdings=self._holdings,
            paths=paths,
            taken=taken,
            x=x,
            integral=block.integral(currency),
            out=out,
        )

    def finish(self, gradient: Gradient) -> None:
        """Add the derivatives at a fixed state, as `LinearAdjoint.finish` does."""
        by_term, by_holding, overdue, by_row, by_variance = self._sums
        self._sums = ()
        factor = self._rates.factor
        gradient.add_log_discount(factor.key, self._rates.days, -by_row)
        gradient.add_variance(factor.name, self._rates.days, by_variance)
        gradient.add_log_discount(factor.key, self._terms.pay, by_term)
        gradient.add_log_growth(self._flows, by_term[1::2])
        gradient.add_log_discount(factor.key, self._held.pay, by_holding - overdue)
        gradient.add_log_growth(self._held, by_holding)
        add_fixing_variances(gradient, self._rates, self._held, sums=by_holding)

    def _last_date_by(self, days: Ints, swaption: Ints) -> Ints:
        """Return each swaption's last date on or before a day; the position before its first, if it has none."""
        keys = (self._induction.swaption << _DAY_BITS) + self._induction.days
        return np.searchsorted(keys, (swaption << _DAY_BITS) + np.maximum(days, -1), "right") - 1

    def _set_pieces(self, last_dates: Ints) -> None:
        """Until the next date, a date's line holds all terms from its own on; after that, only its own."""
        induction = self._induction
        rates = self._rates
        terms = self._terms
        dates = np.arange(len(induction.days))
        term_edges = 2 * np.searchsorted(last_dates, np.append(dates, len(dates)))
        own_until = np.zeros(len(dates), dtype=np.int64)
        np.maximum.at(own_until, last_dates, terms.until.reshape(-1, 2).max(axis=1))
        first_rows = np.searchsorted(rates.days, induction.days)
        next_rows = np.where(induction.is_last, len(rates.days), np.roll(first_rows, -1))
        any_until = np.maximum.reduceat(own_until, induction.first_date[:-1])[induction.swaption]
        end_rows = np.maximum(
            np.minimum(next_rows, np.searchsorted(rates.days, any_until)), np.searchsorted(rates.days, own_until)
        )

        date, rank = expand(np.maximum(end_rows - first_rows, 0))
        row = first_rows[date] + rank
        swaption = induction.swaption[date]
        after_last_date = np.where(row < next_rows[date], induction.first_date[swaption + 1], date + 1)
        self._piece_edges = np.searchsorted(swaption, np.arange(len(induction.claims) + 1))
        self._pieces = Pieces(
            row=row,
            line=self._lines[date],
            first_term=term_edges[date],
            end_term=term_edges[after_last_date],
            degree=degrees(rates, induction.last_payments[swaption], row),
            term_days=np.stack([terms.start, terms.end, terms.pay, terms.until], axis=1),
            term_weight=terms.weight,
            days=rates.days,
            variance=rates.variance,
            discount=rates.discount,
            loading=rates.loading_table(int(max(terms.pay.max(), terms.end.max()))),
        )
        self._series = piece_series(self._pieces)

    def _set_holdings(self, last_dates: Ints) -> None:
        induction = self._induction
        rates = self._rates
        flows = self._flows
        swaption = induction.swaption[last_dates]
        first_dates = induction.first_date[swaption]
        last_in_time = np.minimum(self._last_date_by(flows.fixing, swaption), last_dates)  # to leave its fixing alone
        in_time = np.flatnonzero(flows.floating & (last_in_time >= first_dates))
        late, rank = expand(flows.floating * (last_dates - last_in_time))
        late_dates = last_in_time[late] + 1 + rank
        # A known amount that is withheld is a coupon with nothing to fix, from its payment day on.
        withheld = np.arange(len(flows.pay) * bool((rates.cutoffs < rates.days).any()))
        payments = Flows.payments(0, flows.pay[withheld], amount=flows.known[withheld], principal=False)

        flow = np.concatenate([in_time, late, withheld])
        order = np.argsort(swaption[flow], kind="stable")
        fixed_late = replace(flows.select(late), fixing=induction.days[late_dates])
        held = Flows.join([flows.select(in_time), fixed_late, payments]).select(order)
        is_payment = np.arange(len(flow)) >= len(flow) - len(withheld)
        lines = self._lines[np.concatenate([last_in_time[in_time], late_dates, last_dates[withheld]])]
        lines_before = np.concatenate([0 * in_time, self._lines[late_dates] - 1, 0 * withheld])

        running = RunningCoupons(
            rates, fixing=held.fixing, start=held.start, end=held.end, pay=held.pay, overnight=held.overnight
        )
        pairs = running.pairs
        coupon, first_pairs = _by_slope(pairs, len(flow))
        order = order[coupon]
        self._held = held.select(coupon)
        self._holding_edges = np.searchsorted(swaption[flow][order], np.arange(len(induction.claims) + 1))
        self._holdings = Holdings(
            value=self._terms.weight[2 * flow + ~is_payment][order],
            line=lines[order],
            line_before=lines_before[order],
            bridge=BridgeWeights(*(weights[coupon] for weights in running.bridge)),
            pair_edges=np.append(first_pairs, len(pairs.coupon)),
            pairs=pairs,
            convexity=pair_convexities(rates, held, coupons=pairs.coupon, rows=pairs.row),
            is_overdue=held.pay[pairs.coupon] <= rates.days[pairs.row],
        )


def _by_slope(pairs: RunningPairs, coupons: int) -> tuple[Ints, Ints]:
    """Return each holding's coupon and first pair. A coupon whose slope changes as it ends is two holdings."""
    changes = 1 + np.flatnonzero((np.diff(pairs.coupon) == 0) & (np.diff(pairs.slope) != 0))
    coupon = np.concatenate([np.arange(coupons), pairs.coupon[changes]])
    first_pairs = np.concatenate([np.searchsorted(pairs.coupon, np.arange(coupons)), changes])
    order = np.argsort(coupon, kind="stable")
    return coupon[order], first_pairs[order]
