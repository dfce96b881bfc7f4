// A stored market as it is built, the loading of the next day's file, and the stored fixings.

import { call, documentPath, list, readVersion } from "../api.js";
import { alertLine, button, card, element, emptyState, fill, link, outOfDate, toolbar } from "../dom.js";
import { moment } from "../format.js";
import { showError } from "../forms.js";
import { latestMarket } from "../stored.js";
import { reload } from "../top_bar.js";
import { announce } from "../widgets/announcements.js";
import { openDialog, retireButton } from "../widgets/dialog.js";
import { chooser, savingForm } from "../widgets/form_parts.js";
import { creditFields, storeCredit } from "./credit_curve.js";
import { fixingsCard } from "./fixings.js";
import { marketFigures } from "./market_figures.js";
import { marketFileForm } from "./market_file.js";

const MOST_VERSIONS_LISTED = 60;
let chosenId; // outlasts a visit

function showMarket(id) {
  chosenId = id;
  reload();
}

export function offerCreditCurve(storedMarket, marketDocument) {
  const credit = creditFields(marketDocument);

  async function save(values) {
    const answer = await storeCredit(storedMarket, marketDocument, credit.curveOf(values));
    dialog.close();
    announce(`Market ${answer.id} is stored as version ${answer.version}, with the new credit curve.`, answer.warnings);
    reload();
  }
  const dialog = openDialog(`Add a credit curve to ${storedMarket.id}`, savingForm("Add the curve", save, credit.node));
}

/** Fill `target` with one version's curves, unless another is asked for before they have come. */
async function showVersion(target, version, { latest, signal }) {
  target.wanted = version;
  fill(target, alertLine());
  try {
    const [built, stored] = await Promise.all([
      call("GET", `${documentPath("markets", latest.id)}/curves?version=${version}`, { signal }),
      readVersion("markets", { id: latest.id, version }, signal),
    ]);
    if (target.wanted === version) {
      const isEarlier = version < latest.version;
      fill(
        target,
        isEarlier && outOfDate(`This is version ${version}, for ${built.as_of}. The latest is ${latest.version}.`),
        marketFigures(built, stored),
      );
    }
  } catch (error) {
    if (target.wanted === version) {
      showError(target, error);
    }
  }
}

export async function market(page, { signal }) {
  const [markets, fixings] = await Promise.all([list("markets", signal), list("fixings", signal)]);
  const latest = markets.find((each) => each.id === chosenId) ?? latestMarket(markets);
  const loading = card(
    latest ? "Load the next file" : "Load a market file",
    "",
    marketFileForm({ markets, id: latest?.id, onLoaded: showMarket }),
  );
  if (!latest) {
    const text =
      "A market is a day's quotes: curves, FX, credit and volatilities. Load a file, and its curves appear here.";
    fill(
      page,
      emptyState("No market yet", text, link("See all the steps", "#start", ".button")),
      loading,
      fixingsCard(fixings),
    );
    return;
  }

  const [versions, stored] = await Promise.all([
    call("GET", `${documentPath("markets", latest.id)}/versions?limit=${MOST_VERSIONS_LISTED}`, { signal }),
    readVersion("markets", latest, signal),
  ]);
  const figures = element("div.stack");
  const show = (version) => showVersion(figures, Number(version), { latest, signal });
  const versionChoices = versions.items
    .filter((each) => !each.retired)
    .map((each) => [String(each.version), `${each.version} (${each.as_of})`]);
  const basis = element("div.lines", {}, [
    element("b", {}, `Market ${latest.id} for ${latest.as_of}`),
    element(
      "small",
      {},
      `Version ${latest.version}, stored ${moment(latest.created_at)}. Results are in ${stored.base_currency}.`,
    ),
  ]);
  const controls = toolbar(
    chooser("Market", { choices: markets.map((each) => each.id), value: latest.id }, showMarket),
    chooser("Version", { choices: versionChoices }, show),
    button("Add a credit curve", () => offerCreditCurve(latest, stored)),
    retireButton("markets", "market", latest),
  );
  fill(page, element("section.card.heading", {}, basis, controls), loading, figures, fixingsCard(fixings));
  await show(latest.version);
}
