// The form that turns a dataset and a question into a request.

import { choice, group, row, text } from "./controls.js";
import { element } from "./dom.js";
import { QUESTIONS } from "./questions.js";

const UNITS = [[100, "100 (percent)"], [1, "1 (unchanged)"]];

/** Fills `root`, and returns a function that reads the kind and the request from it. */
export function mountStudy(root, catalog, dataset, guessed) {
  const instrument = choice("Instrument", guessed.groups);
  const series = choice("Market data column", guessed.columns, { value: guessed.series });
  const kinds = ["prices", ["returns", "returns or P&L"], ["realized_variance", "realised variance"]];
  const holds = choice("It holds", kinds, { value: guessed.holds, hint: "A guess: check it." });
  const scale = choice("Scale returns by", UNITS, { hint: "Your own forecasts must match." });
  holds.input.onchange = () => (scale.input.selectedIndex = holds.read() === "prices" ? 0 : 1);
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
    row(instrument, series, holds, scale, label),
    body,
  );

  return (slots) => ({
    kind: chosen().kind,
    request: {
      ...chosen().read("", slots),
      dataset_id: dataset.id,
      group: instrument.node.hidden ? undefined : instrument.read("/group", slots),
      [holds.read()]: series.node.hidden ? "*" : series.read(`/${holds.read()}`, slots),
      scale: scale.read("/scale", slots),
      label: label.read("/label", slots),
    },
  });
}
