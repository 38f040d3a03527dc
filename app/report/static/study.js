// The form that turns a dataset and a question into a request.

import { choice, group, row, text } from "./controls.js";
import { element } from "./dom.js";
import { QUESTIONS } from "./questions.js";

// Likeliest first. These only preselect; the form shows what was picked.
const GUESSES = [
  [/^adj/i, "prices"],
  [/return|^r(et)?s?$|^log_?ret|^open_to_close$|^mkt/i, "returns"],
  [/close|^last|price|schluss|zamkni|clôture|cierre/i, "prices"],
  [/^rv([_\d]|$)|reali[sz]ed/i, "realized_variance"],
];
const MARKET_COLUMNS = /^(open|high|low|close|adj.*|vol\.?|volume|change.*)$/i;
const UNITS = [[100, "100 (percent)"], [1, "1 (unchanged)"]];

function guess(columns) {
  for (const [pattern, holds] of GUESSES) {
    const name = columns.find((column) => pattern.test(column));
    if (name) return { name, holds };
  }
  return { name: columns[0], holds: "prices" };
}

/** Fills `root`, and returns a function that reads the run's kind and request from it. */
export function mountStudy(root, catalog, dataset) {
  const columns = dataset.columns.map((column) => column.name);
  const guessed = guess(columns);
  const spare = columns.filter((name) => name !== guessed.name && !MARKET_COLUMNS.test(name));

  const series = choice("Market data column", columns, { value: guessed.name });
  const holds = choice("It holds", ["prices", "returns", ["realized_variance", "realised variance"]], {
    value: guessed.holds,
    hint: "Guessed from the name: check it.",
  });
  const scale = choice("Scale returns by", UNITS, { hint: "Your own forecasts must match." });
  holds.input.onchange = () => (scale.input.selectedIndex = holds.read() === "prices" ? 0 : 1);
  holds.input.onchange();
  const label = text("Name of the run", { value: dataset.name });

  const forms = QUESTIONS.map(({ kind, title, build }, place) => {
    const [controls, layout] = build({ catalog, dataset, columns, spare, holds: guessed.holds });
    const input = element("input", { type: "radio", name: "question", checked: place === 0 });
    return { kind, input, tab: element("label", {}, input, title), ...group(controls, ...layout) };
  });
  const chosen = () => forms.find((form) => form.input.checked);
  const body = element("div", {}, chosen().node);
  const onchange = () => body.replaceChildren(chosen().node);
  root.replaceChildren(
    element("h2", {}, "Your question"),
    element(
      "div",
      { className: "questions", role: "radiogroup", ariaLabel: "Your question", onchange },
      forms.map((form) => form.tab),
    ),
    row(series, holds, scale, label),
    body,
  );

  return (slots) => ({
    kind: chosen().kind,
    request: {
      ...chosen().read("", slots),
      dataset_id: dataset.id,
      [holds.read()]: series.read(`/${holds.read()}`, slots),
      scale: scale.read("/scale", slots),
      label: label.read("/label", slots),
    },
  });
}
