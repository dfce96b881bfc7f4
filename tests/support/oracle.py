"""The slow, plain valuation: each flow on each path, from textbook formulas, on a grid that holds every fixing."""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from app.engine.resolve import resolve
from app.engine.simulate import simulate
from app.quant.products.claims import Caplets, ExchangeOption, LinkedFlows, ShareDelivery, SwapOption, TimingConvexity
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Paths
from app.quant.simulation.timeline import Timeline
from app.quant.xva.value_cube import value
from app.schemas.xva import XvaRequest


def prepared(body):
    portfolio, plan, _ = resolve(XvaRequest.model_validate(body))
    model = SimulationModel(plan.market, plan.calibrated.dynamics, plan.timeline)
    return SimpleNamespace(**vars(plan), portfolio=portfolio, model=model)


def value_cube(body):
    """Return a request's trades on its paths, under the pricing measure."""
    portfolio, plan, _ = resolve(XvaRequest.model_validate(body))
    return value(portfolio, simulate(plan), plan.terms).pricing


def event_days(portfolio):
    """Return every day on which something fixes, starts or stops accruing, or is exercised."""
    tables = portfolio.flow_tables
    days = [day for flows in tables for day in (*flows.fixing[flows.floating], *flows.end[flows.overnight])]
    for claim in portfolio.claims:
        days += [*getattr(claim, "exercise_days", ()), getattr(claim, "reset_day", None) or 0]
        days += [*(claim.fx.fixing.clip(0) if getattr(claim, "fx", None) else ())]
        days += [*(claim.resets.fixing if getattr(claim, "resets", None) else ())]
    return np.array(days, dtype=np.int64)


def first_block(model, paths):
    return PathBlock(model, model.simulator.simulate(1, 0, paths))


def fine_block(body, paths=64):
    """Return a request's setup, and paths on its grid joined with every event."""
    setup = prepared(body)
    days = np.union1d(setup.timeline.days, event_days(setup.portfolio))
    return setup, first_block(SimulationModel(setup.market, setup.calibrated.dynamics, Timeline.plain(days)), paths)


def thinned(block, model):
    """Return the same paths on a model's own rows."""
    rows = np.searchsorted(block.model.timeline.days, model.timeline.days)
    return PathBlock(model, Paths(1, 0, np.ascontiguousarray(block.paths.state[:, rows])))


class Oracle:
    def __init__(self, block):
        self.block = block
        self.market = block.model.market
        self.dynamics = block.model.dynamics
        self.base = self.market.base_currency
        self._variances = {}

    def state(self, name, day):
        return self.block.variable(name)[list(self.block.model.timeline.days).index(day)]

    def integrate(self, integrand, start, end):
        """Integrate over years a function of the day."""
        jumps = [day for factor in self.dynamics.factors for day in factor.volatility_days[:-1] if start < day < end]
        return quad(integrand, start, end, points=jumps or None, epsabs=1e-16)[0] / 365

    def sigma(self, name, day):
        return float(self.dynamics.factor(name).volatility(day))

    def reversion(self, currency):
        return self.dynamics.factor(f"rates:{currency}").reversion

    def b(self, currency, days):
        a = self.reversion(currency)
        return days / 365 if a == 0 else (1 - np.exp(-a * days / 365)) / a

    def variance(self, currency, end, start=0):
        if (key := (currency, end, start)) not in self._variances:
            a = self.reversion(currency)
            name = f"rates:{currency}"
            self._variances[key] = self.integrate(
                lambda s: (self.sigma(name, s) * np.exp(-a * (end - s) / 365)) ** 2, start, end
            )
        return self._variances[key]

    def bond(self, currency, day, maturity, x=None, curve=None):
        """P(t, T) on the discount curve, or on a projection curve at a deterministic basis to it."""
        x = self.state(f"rates:{currency}", day) if x is None else x
        curve = curve or self.market.discount(currency)
        b = self.b(currency, maturity - day)
        return curve(maturity) / curve(day) * np.exp(-b * x - b * b * self.variance(currency, day) / 2)

    def account(self, currency, day):
        return np.exp(self.state(f"integral:{currency}", day)) / self.market.discount(currency)(day)

    def fx(self, currency, day):
        if currency == self.base:
            return 1.0
        carry = self.account(self.base, day) / self.account(currency, day)
        return self.market.fx_spot(currency) * carry * np.exp(self.state(f"fx:{currency}", day))

    def share(self, name, day):
        equity = self.market.source.equities[name]
        noise = self.state(f"equities:{name}", day) - equity.dividend_yield * day / 365
        return equity.spot * self.account(equity.currency, day) * np.exp(noise)

    def growth(self, currency, flows, i, day, x=None):
        curve = self.market.curve(flows.indices[flows.index[i]])
        start = flows.start[i]
        end = flows.end[i]
        if day > start and flows.overnight[i]:
            until = min(day, end)
            accrued = np.exp(self.state(f"integral:{currency}", until) - self.state(f"integral:{currency}", start))
            return accrued * curve(start) / curve(until) / self.bond(currency, until, end, curve=curve)
        if day > flows.fixing[i]:
            day = flows.fixing[i]
            x = None
        return self.bond(currency, day, start, x, curve) / self.bond(currency, day, end, x, curve)

    def flows(self, currency, flows, day, cutoff=None, x=None):
        """The value in their own currency of the flows due after `cutoff`."""
        total = 0.0
        for i in np.flatnonzero(flows.pay > (day if cutoff is None else cutoff)):
            amount = flows.known[i] + (
                flows.scale[i] * self.growth(currency, flows, i, day, x) if flows.scale[i] else 0
            )
            total = total + amount * self.bond(currency, day, max(flows.pay[i], day), x)
        return total

    def value(self, portfolio, day, cutoff=None):
        parts = [self.fx(c, day) * self.flows(c, flows, day, cutoff) for c, flows in portfolio.flows.items()]
        pricers = {
            SwapOption: self.swaption,
            Caplets: self.caplets,
            ExchangeOption: self.exchange,
            ShareDelivery: self.delivery,
        }
        cutoff = day if cutoff is None else cutoff
        for claim in portfolio.claims:
            if cutoff < min(claim.last_day, portfolio.notes.breaks.get(claim.trade, np.inf)):
                is_linked = isinstance(claim, LinkedFlows)
                parts.append(self.linked(claim, day, cutoff) if is_linked else pricers[type(claim)](claim, day))
        return sum(parts, np.zeros(self.block.shape[1]))

    def timing_adjustment(self, currency, flows, i, day):
        """The covariance of a log growth with the log of P(t, pay) / P(t, end), from a day to its fixing."""

        def covariance(s):
            to_start, to_end, to_pay = (self.b(currency, each[i] - s) for each in (flows.start, flows.end, flows.pay))
            return self.sigma(f"rates:{currency}", s) ** 2 * (to_end - to_start) * (to_end - to_pay)

        return np.exp(self.integrate(covariance, day, flows.fixing[i])) if day < flows.fixing[i] else 1.0

    def compounded(self, claim, day):
        """The product of the growths of a claim's resets, each as it fixed or as it is projected."""
        curve = self.market.curve(claim.flows.indices[0])
        growth = 1.0
        for fixing, start, end in zip(*claim.resets[1:], strict=True):
            seen = min(day, fixing)
            growth = (
                growth
                * self.bond(claim.currency, seen, start, curve=curve)
                / self.bond(claim.currency, seen, end, curve=curve)
            )
        return growth

    def linked(self, claim, day, cutoff):
        flows = claim.flows
        currency = claim.currency
        link = claim.fx
        total = 0.0
        for i in np.flatnonzero(flows.pay > cutoff):
            growth = 0.0
            if claim.resets is not None:
                growth = self.compounded(claim, day)
            elif flows.scale[i]:
                growth = self.growth(link.currency if link and link.has_the_rates else currency, flows, i, day)
            if isinstance(claim, TimingConvexity):
                growth = growth * (self.timing_adjustment(currency, flows, i, day) - 1)
            amount = flows.known[i] + flows.scale[i] * growth
            if link is not None and link.fixing[i] >= 0:
                seen = min(day, link.fixing[i])
                foreign, own = (
                    self.fx(c, seen) * self.bond(c, seen, link.value_day[i]) for c in (link.currency, currency)
                )
                amount = amount * foreign / own
            total = total + amount * self.bond(currency, day, max(flows.pay[i], day))
        return self.fx(currency, day) * total

    def caplets(self, claim, day):
        flows = claim.flows
        currency = claim.currency
        total = 0.0
        for i in np.flatnonzero(flows.pay > day):
            start = flows.start[i]
            end = flows.end[i]

            def squared_volatility(s, start=start, end=end):
                return (
                    self.sigma(f"rates:{currency}", s)
                    * (self.b(currency, end - s) - self.b(currency, max(start - s, 0)))
                ) ** 2

            last = end if flows.overnight[i] else flows.fixing[i]
            variance = self.integrate(squared_volatility, day, last) if day < last else 0.0
            floating = flows.scale[i] * self.growth(currency, flows, i, day)
            if claim.is_in_arrears:
                floating = floating * self.timing_adjustment(currency, flows, i, day)
            known = flows.known[i]
            option = _black(floating, -known, variance) if flows.scale[i] > 0 else _black(known, -floating, variance)
            total = total + option * self.bond(currency, day, flows.pay[i])
        return claim.sign * self.fx(currency, day) * total

    def forward(self, asset, day, maturity):
        if asset.equity is None:
            return asset.units * self.fx(asset.currency, day) * self.bond(asset.currency, day, maturity)
        dividends = np.exp(-self.market.source.equities[asset.equity].dividend_yield * (maturity - day) / 365)
        return asset.units * self.fx(asset.currency, day) * self.share(asset.equity, day) * dividends

    def exchange(self, claim, day):
        names = [factor.name for factor in self.dynamics.factors]

        def volatilities(asset, s):
            name = f"equities:{asset.equity}" if asset.equity else f"rates:{asset.currency}"
            weights = {
                name: 1.0 if asset.equity else -self.b(asset.currency, claim.expiry - s),
                f"fx:{asset.currency}": 1.0,
            }
            return np.array([weights.get(each, 0.0) * self.sigma(each, s) for each in names])

        def squared_volatility(s):
            ratio = volatilities(claim.receive, s) - volatilities(claim.give, s)
            return ratio @ np.array(self.dynamics.correlation) @ ratio

        receive, give = (self.forward(asset, day, claim.last_day) for asset in (claim.receive, claim.give))
        return claim.sign * _black(
            receive, give, self.integrate(squared_volatility, min(day, claim.expiry), claim.expiry)
        )

    def delivery(self, claim, day):
        asset = claim.asset
        reset = claim.reset_day
        if reset is None or day >= reset:
            return self.forward(asset, day, claim.last_day) / (1 if reset is None else self.share(asset.equity, reset))
        dividends = np.exp(-self.market.source.equities[asset.equity].dividend_yield * (claim.last_day - reset) / 365)
        return asset.units * dividends * self.fx(asset.currency, day) * self.bond(asset.currency, day, reset)

    def par_yield(self, claim, day, x):
        flows = claim.flows
        currency = claim.currency
        strike, fixed, years = claim.par_yield
        annuity = sum(flows.rate_weight[i] * self.bond(currency, day, flows.pay[i], x) for i in fixed)
        swap_rate = strike - self.flows(currency, flows, day, x=x) / annuity
        discounts = np.cumprod([1 / (1 + swap_rate * each) for each in years], axis=0)
        start = self.bond(currency, day, flows.period_start[fixed[0]], x)
        return start * (strike - swap_rate) * (flows.rate_weight[fixed] @ discounts)

    def swaption(self, claim, day):
        currency = claim.currency
        dates = claim.exercise_days.tolist()
        grid = np.linspace(-0.12, 0.12, 2401)

        def swap_at(date, on, x=None, is_deciding=True):
            if claim.par_yield is not None:
                return self.par_yield(claim, on, x)
            # A fee that is due on the exercise date counts in the decision.
            cutoff = on - 1 if is_deciding else on
            return self.flows(currency, claim.flows.select(claim.flows.period_start >= date), on, cutoff, x=x)

        def hold(on, x):
            """The value of not exercising on or before a day: a plain sum over a fine grid on the next date."""
            later = next((date for date in dates if date > on), None)
            if later is None:
                return 0.0
            if (claim, later) not in self._variances:
                self._variances[claim, later] = np.maximum(swap_at(later, later, grid), hold(later, grid))
            decay = np.exp(-self.reversion(currency) * (later - on) / 365)
            mean = decay * (x + self.b(currency, later - on) * self.variance(currency, on))
            density = norm.pdf(grid, mean[:, None], np.sqrt(self.variance(currency, later, on)))
            return self.bond(currency, on, later, x) * (density @ self._variances[claim, later]) * (grid[1] - grid[0])

        value = 0.0
        alive = True
        for date in [date for date in dates if date <= day]:
            taken = alive & (swap_at(date, date) > hold(date, self.state(f"rates:{currency}", date)))
            if claim.physical:
                value = value + taken * swap_at(date, day, is_deciding=False)
            elif day < date + claim.settlement_lag:
                value = value + taken * swap_at(date, date)
            alive = alive & ~taken
        return claim.sign * self.fx(currency, day) * (value + alive * hold(day, self.state(f"rates:{currency}", day)))


def _black(receive, give, variance):
    if variance == 0:
        return np.maximum(receive - give, 0.0)
    d1 = (np.log(receive / give) + variance / 2) / np.sqrt(variance)
    return receive * norm.cdf(d1) - give * norm.cdf(d1 - np.sqrt(variance))
