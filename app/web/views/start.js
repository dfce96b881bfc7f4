// The steps from an empty database to a valued book. They stay here for the next day's market or counterparty.

import { call, readVersion } from "../api.js";
import { element, fill, link, paragraph, toolbar } from "../dom.js";
import { counted, someOf } from "../format.js";
import { latestMarket, listStored } from "../stored.js";
import { setupToUse } from "../top_bar.js";
import { blotterForm } from "./blotter.js";
import { counterpartyForm } from "./counterparty.js";
import { deskTermsForm } from "./desk_terms.js";
import { marketFileForm } from "./market_file.js";

const MOST_SETS_OFFERED = 100;
const NEEDS_A_MARKET = "Load a market first.";

const idsOf = (listed) => listed.map((each) => each.id);

/** Return the market that the desk's setup follows, or else the latest, and the bank's own name in it. */
async function deskMarket({ markets, setups }, signal) {
  const storedSetup = setupToUse(setups);
  const setup = storedSetup ? await readVersion("setups", storedSetup, signal) : {};
  const storedMarket = markets.find((each) => each.id === setup.market) ?? latestMarket(markets);
  const market = storedMarket && (await readVersion("markets", storedMarket, signal));
  return { storedMarket, market, ownCredit: setup.bank?.credit };
}

/** The file says where its trades go, unless there is only one place. The newest sets are offered too. */
function blotterStep({ sets }) {
  const newestFirst = sets.toSorted((first, second) => second.created_at.localeCompare(first.created_at));
  const setIds = idsOf(newestFirst.slice(0, MOST_SETS_OFFERED));
  return blotterForm({ setIds, first: sets.length === 1 ? setIds[0] : "" });
}

/** Each step has its `title`, what it is `for`, what is `done` of it, and a function that draws its form. */
function stepsOf({ shelf, desk, lastRun, signal }) {
  const { markets, setups, sets } = shelf;
  const { storedMarket } = desk;
  const trades = sets.reduce((sum, set) => sum + set.trades, 0);
  return [
    {
      title: "Load a market",
      purpose: "Curves, FX and credit from a file. Load each day's under the same id.",
      done: storedMarket && `${storedMarket.id} for ${storedMarket.as_of}, version ${storedMarket.version}`,
      draw: () => marketFileForm({ markets, id: storedMarket?.id }),
    },
    {
      title: "Set the desk's terms",
      purpose: "Our own credit, funding, capital and the model, stored as a setup.",
      done: someOf(idsOf(setups)),
      draw: () => (storedMarket ? deskTermsForm({ shelf, signal }) : paragraph(NEEDS_A_MARKET)),
    },
    {
      title: "Add a counterparty",
      purpose: "Its credit curve, its netting set, its CSA and its limits.",
      done: someOf(idsOf(sets)),
      draw: () => (storedMarket ? counterpartyForm(desk) : paragraph(NEEDS_A_MARKET)),
    },
    {
      title: "Import trades",
      purpose: "A blotter, FpML or an ORE portfolio. Nothing is booked until you have seen it as it was read.",
      done: trades > 0 && counted(trades, "trade"),
      draw: () => blotterStep(shelf),
    },
    {
      title: "Run the end of day",
      purpose: "It values the book, checks the limits, finds the Greeks and joins the history.",
      done: lastRun && `last for ${lastRun.as_of}`,
      draw: () => toolbar(link("Go to the book", "#book", ".button")),
    },
  ];
}

/** One step is open at a time. Its form is made when it is first opened. */
function stepItem({ title, purpose, done, draw }, isNext) {
  const status = element(done ? "span.status.good" : "span.status", {}, done ? `Done: ${done}` : "To do");
  const summary = element(
    "summary",
    {},
    element("span.lines", {}, element("b", {}, title), element("small", {}, purpose)),
    status,
  );
  const body = element("div.step-body");
  const step = element("details", { name: "step", open: isNext }, summary, body);
  step.ontoggle = () => step.open && !body.firstChild && fill(body, draw());
  return element(done ? "li.card.is-done" : "li.card", {}, step);
}

export async function start(page, { signal }) {
  const [shelf, runs] = await Promise.all([listStored(signal), call("GET", "runs?limit=1", { signal })]);
  const desk = await deskMarket(shelf, signal);
  const steps = stepsOf({ shelf, desk, lastRun: runs.items[0], signal });
  const next = steps.find((step) => !step.done);
  const lead = next
    ? "Take these steps in order. Each can be opened again later."
    : "The desk is set up. Open a step to take it again.";
  const heading = element("h2", {}, "Set up the desk", element("small", {}, lead));
  fill(
    page,
    element(
      "div.steps",
      {},
      heading,
      element(
        "ol",
        {},
        steps.map((step) => stepItem(step, step === next)),
      ),
    ),
  );
}
