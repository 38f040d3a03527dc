// The form that turns a dataset and a question into a request.

import { choice, group, number, row, text } from "./controls.js";
import { element } from "./dom.js";
import { QUESTIONS } from "./questions.js";

const UNITS = [[100, "100 (percent)"], [1, "1 (unchanged)"]];

/** Fills `root`, and returns a function that reads the kind and the request from it. */
export function mountStudy(root, catalog, dataset, guessed) {
  const instrument = choice("Instrument", guessed.groups);
  const series = choice("Market data column", guessed.columns, { value: guessed.series });
  const kinds = ["prices", ["returns", "returns or P&L"], ["realized_variance", "realised variance"], ["realized_volatility", "realised volatility"]];
  const holds = choice("It holds", kinds, { value: guessed.holds, hint: "A guess: check it." });
  const scale = choice("Scale returns by", UNITS, { hint: "Your own forecasts must match." });
  const signs = [[undefined, "a gain"], ["loss", "a loss"]];
  const isLoss = /^loss(es)?$/i.test(guessed.series);
  const sign = choice("A rise counts as", signs, { value: isLoss ? "loss" : undefined, hint: "A loss for a column of losses, or a short position." });
  const annualised = number("Annualised over", { hint: "Rows a year, such as 252. Empty if it is not." });
  holds.input.onchange = () => {
    scale.input.selectedIndex = holds.read() === "prices" ? 0 : 1;
    sign.node.hidden = holds.read().startsWith("realized");
    annualised.node.hidden = !sign.node.hidden;
  };
  holds.input.onchange();
  const label = text("Name", { value: dataset.name });

  const offered = QUESTIONS.filter(({ applies }) => applies?.(dataset, guessed) ?? true);
  const forms = offered.map(({ kind, title, build }) => {
    const [controls, layout] = build({ catalog, ...guessed });
    const input = element("input", { type: "radio", name: "question", checked: kind === guessed.question });
    return { kind, input, tab: element("label", {}, input, title), ...group(controls, ...layout) };
  });
  const chosen = () => forms.find((form) => form.input.checked);
  const body = element("div");

  function onchange() {
    const takesAll = ["book", "portfolio"].includes(chosen().kind);
    instrument.node.hidden = takesAll || !guessed.groups.length;
    series.node.hidden = takesAll && !guessed.groups.length;
    body.replaceChildren(chosen().node);
  }

  onchange();
  root.replaceChildren(
    element("h2", {}, "Your question"),
    element(
      "div",
      { className: "questions", role: "radiogroup", ariaLabel: "Your question", onchange },
      forms.map((form) => form.tab),
    ),
    row(instrument, series, holds, sign, annualised, scale, label),
    body,
  );

  return (slots) => ({
    kind: chosen().kind,
    request: {
      ...chosen().read("", slots),
      dataset_id: dataset.id,
      group: instrument.node.hidden ? undefined : instrument.read("/group", slots),
      [holds.read()]: series.node.hidden ? "*" : series.read(`/${holds.read()}`, slots),
      outcome_sign: sign.node.hidden ? undefined : sign.read("/outcome_sign", slots),
      realized_periods_per_year: annualised.node.hidden ? undefined : annualised.read("/realized_periods_per_year", slots),
      scale: scale.read("/scale", slots),
      label: label.read("/label", slots),
    },
  });
}
