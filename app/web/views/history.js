// The end-of-day runs by date: of the book, a counterparty or a netting set.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { list } from "../api.js";
import { ADJUSTMENT_COLOURS, COLOURS } from "../charts/canvas.js";
import { datedChart } from "../charts/dated.js";
import { alertLine, button, card, checkbox, element, emptyState, fill, link, paragraph, toolbar } from "../dom.js";
import { counted, moment, number } from "../format.js";
import { field, showError } from "../forms.js";
import { confirmDelete } from "../widgets/dialog.js";
import { chooser, inputOf } from "../widgets/form_parts.js";
import { jobLink } from "../widgets/job_links.js";
import { adjustmentColumns, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";
import { explainPanel } from "./explain.js";

const MOST_NAMES_OFFERED = 100;
const SCOPES = [
  ["", "the book"],
  ["counterparty", "a counterparty"],
  ["netting_set", "a netting set"],
];
// What is shown outlasts a visit. `scope` is the name of the API's filter, and `name` its value.
const shown = { setup: undefined, scope: "", name: "", superseded: false };

function chartOf(runs) {
  const { currency } = runs[0];
  const dated = runs.filter((run) => !run.superseded && run.currency === currency).toReversed();
  const parts = adjustmentsIn(...dated.map((run) => run.xva)).map((adjustment) => ({
    label: adjustment.label,
    values: dated.map((run) => signedValue(run.xva, adjustment) ?? null),
    colour: ADJUSTMENT_COLOURS[adjustment.name],
  }));
  const total = { label: "XVA", values: dated.map((run) => run.xva?.total.value ?? null), colour: COLOURS.navy };
  const isMarked = dated.map((run) => run.failed > 0);
  return [
    datedChart({
      label: "Adjustments by date",
      dates: dated.map((run) => run.as_of),
      series: [total, ...parts],
      isMarked,
    }),
    isMarked.includes(true) && paragraph("A cross marks a partial run, which leaves out a netting set that failed."),
  ];
}

function removeButton(run) {
  const ask = () =>
    confirmDelete({
      title: `Take out the run for ${run.as_of}?`,
      text: "The whole run leaves the history. One that it superseded stands again, and its job can still be read.",
      label: "Take it out",
      path: `runs/${run.job_id}`,
      done: `The run for ${run.as_of} is out of the history.`,
    });
  const node = button("Take out", ask);
  node.ariaLabel = `Take out the run for ${run.as_of}`;
  return node;
}

function dateCell(run, currency) {
  const tags = [
    run.superseded && element("span.tag", {}, "superseded"),
    run.currency !== currency && element("span.tag", {}, `in ${run.currency}`),
    run.netting_sets === 0 && element("span.tag", {}, "not in this run"),
    run.failed > 0 && element("span.tag.bad", {}, `partial: ${number(run.failed)} failed`),
  ];
  return [run.as_of, tags];
}

function tableOf(runs) {
  const columns = [
    textColumn(
      "Date",
      (run) => run.as_of,
      (run) => dateCell(run, runs[0].currency),
    ),
    textColumn("Market", (run) => run.market?.replace("@", " version ")),
    textColumn(
      "Computed",
      (run) => moment(run.finished_at),
      (run) => jobLink(run.job_id, moment(run.finished_at)),
    ),
    numberColumn("Sets", (run) => run.netting_sets),
    numberColumn("Value", (run) => run.npv),
    ...adjustmentColumns(runs),
    numberColumn("Peak PFE", (run) => run.peak_pfe),
    numberColumn(
      "Breaches",
      (run) => run.breaches,
      (count) => element(count ? "b.bad" : "span", {}, number(count)),
    ),
    { heading: "", cell: removeButton },
  ];
  return pagedTable({ columns, rows: runs });
}

/** A text field that offers the first of the names that match it. Any may be typed, such as a retired set's. */
function nameField(namesOf, onName) {
  const node = field("Name", "name", { value: shown.name, optional: true });
  const input = inputOf(node);
  const offers = element("datalist", { id: `${input.id}-names` });
  input.setAttribute("list", offers.id);
  input.oninput = () => {
    const matches = namesOf().filter((name) => name.toLowerCase().includes(input.value.toLowerCase()));
    fill(
      offers,
      matches.slice(0, MOST_NAMES_OFFERED).map((value) => element("option", { value })),
    );
  };
  input.onfocus = input.oninput;
  input.onchange = () => onName(input.value.trim());
  node.append(offers);
  return node;
}

export async function runHistory(page, { signal }) {
  const [allRuns, sets] = await Promise.all([list("runs", signal), list("netting-sets", signal)]);
  if (!allRuns.length) {
    const text = "Each end-of-day run joins the history. With two of them, the change between them can be explained.";
    fill(page, emptyState("No runs yet", text, link("Go to the book", "#book", ".button")));
    return;
  }
  // Runs on different setups are not comparable, so one setup's are shown at a time.
  const setups = [...new Set(allRuns.map((run) => run.setup ?? ""))];
  shown.setup = setups.includes(shown.setup) ? shown.setup : setups[0];
  const namesOf = () => [...new Set(sets.map((set) => (shown.scope === "counterparty" ? set.counterparty : set.id)))];
  const names = nameField(namesOf, (name) => show({ name }));
  const results = element("div.stack");
  let request = new AbortController();

  async function show(changes) {
    Object.assign(shown, changes);
    names.hidden = !shown.scope;
    inputOf(names).value = shown.name;
    request.abort();
    request = new AbortController();
    const ownSignal = AbortSignal.any([signal, request.signal]);
    fill(results, alertLine());
    const scope = shown.scope && shown.name ? { [shown.scope]: shown.name } : {};
    try {
      const listed = await list("runs", ownSignal, { ...scope, setup: shown.setup, superseded: shown.superseded });
      const runs = listed.filter((run) => (run.setup ?? "") === shown.setup);
      const subject = Object.values(scope)[0] ?? "The book";
      const note = `${counted(runs.length, "run")}, in ${runs[0].currency}. ${SIGN_NOTE}`;
      fill(
        results,
        card(`${subject} by date`, note, chartOf(runs), tableOf(runs)),
        explainPanel(runs, { scope, subject, signal: ownSignal }),
      );
    } catch (error) {
      showError(results, error);
    }
  }

  function showScope(scope) {
    shown.scope = scope;
    show({ name: scope ? (namesOf()[0] ?? "") : "" });
  }

  const controls = toolbar(
    chooser("Setup", { choices: setups.map((id) => [id, id || "no setup"]), value: shown.setup }, (setup) =>
      show({ setup }),
    ),
    chooser("Figures of", { choices: SCOPES, value: shown.scope }, showScope),
    names,
    checkbox("with superseded runs", {
      checked: shown.superseded,
      onchange: ({ target }) => show({ superseded: target.checked }),
    }),
  );
  fill(page, element("section.card", {}, controls), results);
  await show({});
}
