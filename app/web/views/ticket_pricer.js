// What the ticket asks the service before it quotes: spot dates, business days and fair levels.
//
// The page has no calendars and no curves. It learns what it needs from trial trades, which are not stored.

import { call, nettingSetPath, Refusal } from "../api.js";

const FEWEST_PATHS = 256;
const MOST_ANSWERS_KEPT = 200;

/** An error in a trial trade is one in the ticket's, whose terms it has. */
function asTicketsError(error) {
  if (error instanceof Refusal) {
    const moved = (pointer) => pointer.replace(/^\/trades\/\d+/, "/new_trades/0");
    error.errors = error.errors.map((each) => ({ ...each, pointer: moved(each.pointer) }));
  }
  return error;
}

/** For one context, whose market, model and netting set are pinned, so that an answer holds as long as it does. */
export class Pricer {
  #context;
  #answers = new Map();

  constructor(context) {
    this.#context = context;
  }

  /** Return the date on which a trade with these terms starts if it is agreed today. Only a quote gives that. */
  async spotDate(terms) {
    const { request, stored } = this.#context;
    const answer = await this.#ask("POST", "quotes?dry_run=true", {
      market: request.market,
      model: request.model,
      simulation: { paths: FEWEST_PATHS },
      netting_set: { counterparty: stored.set.counterparty, trades: [] },
      new_trades: [{ ...terms, start: "spot", maturity: "1Y" }],
    });
    return answer.new_trades[0].start;
  }

  /** Return each trade's price, discounted as it would be in the netting set. */
  async prices(trades, options) {
    const { setup, market, model } = this.#context.request;
    const { csa } = await this.#ofSet("terms");
    const named = trades.map((trade, number) => ({ id: `new trade ${number + 1}`, ...trade }));
    const body = { setup, market, model, collateral_currency: csa?.currency, trades: named, ...options };
    return (await this.#ask("POST", "prices", body)).trades;
  }

  /** Return a trade's par rate, and the business days on which what is left of it starts, ends and last pays. */
  async outline(trade) {
    const [price] = await this.prices([trade], { cash_flows: true });
    const sorted = (name) => price.cash_flows.flatMap((flow) => flow[name] ?? []).sort();
    return {
      parRate: price.par_rate,
      start: sorted("accrual_start")[0],
      end: sorted("accrual_end").at(-1),
      lastPayment: sorted("payment_date").at(-1),
    };
  }

  /**
   * Return the `fair` level of a term in which value is linear, and the value's `slope` in it.
   * `tradesAt(level)` gives a trade or several, and is tried at the two `levels`.
   */
  async solve(tradesAt, levels) {
    const [atLow, atHigh] = levels.map((level) => [tradesAt(level)].flat());
    const prices = await this.prices([...atLow, ...atHigh]);
    const total = (some) => some.reduce((sum, { npv }) => sum + npv, 0);
    const low = total(prices.slice(0, atLow.length));
    const high = total(prices.slice(atLow.length));
    const slope = (high - low) / (levels[1] - levels[0]);
    if (!slope) {
      throw new Refusal("The trade has nothing left to pay, so it has no fair level. Check its dates.");
    }
    return { fair: levels[0] - low / slope, slope };
  }

  /** Return one of the netting set's trades. */
  bookedTrade(id) {
    return this.#ofSet(`trades/${encodeURIComponent(id)}`);
  }

  #ofSet(part) {
    const { id, version } = this.#context.stored.set;
    return this.#ask("GET", `${nettingSetPath(id)}/${part}?version=${version}`);
  }

  async #ask(method, path, body) {
    const key = path + JSON.stringify(body);
    if (this.#answers.has(key)) {
      return this.#answers.get(key);
    }
    const answer = await call(method, path, { body, signal: this.#context.signal }).catch((error) => {
      throw asTicketsError(error);
    });
    if (this.#answers.size >= MOST_ANSWERS_KEPT) {
      this.#answers.clear();
    }
    this.#answers.set(key, answer);
    return answer;
  }
}
