// What can be asked about a dataset. Each question is the form of one kind of run.

import { asNumbers, choice, folded, group, list, number, row, text } from "./controls.js";
import { definition } from "./definitions.js";
import { element, inWords } from "./dom.js";

const TARGETS = ["variance", "return", "absolute_return", "log_variance"];
const ANALYSES = ["sensitivity", "murphy", "stability"];
const MOST_REFITS = 1000;
const PREDICTOR = { name: "predictor", section: "predictors", required: false, default: "mean" };

/** `build(context)` gives the request's controls by field, and their layout. */
export const QUESTIONS = [
  { kind: "backtest", title: "Which model forecasts best?", build: backtest },
  { kind: "evaluation", title: "Which of my forecasts is best?", build: evaluation },
  { kind: "forecast", title: "What should I forecast now?", build: forecast },
  { kind: "var_evaluation", title: "Did my VaR hold?", build: varEvaluation },
];

function backtest(context) {
  const { catalog, dataset } = context;
  const size = Math.max(1, Math.min(1000, Math.floor(dataset.rows / 2)));
  const make = (kind = "garch") => definition(catalog, "models", { label: "Model", kind, extra: [PREDICTOR] });
  const windowParts = {
    size: number("Window", { value: size, hint: "The rows, or periods, behind each fit." }),
    kind: choice("Kind of window", ["rolling", "expanding"]),
  };
  const rivals = context.holds === "realized_variance" ? ["har", "random_walk"] : ["garch", "gjr"];
  const shown = {
    models: list("Models", { noun: "model", make, seeds: [...rivals, "riskmetrics"] }),
    forecasts: supplied(context, []),
    losses: losses(context, ["qlike", "mse"]),
  };
  const timing = {
    horizons: text("Horizons", { value: "1", parse: asNumbers, hint: "Such as `1, 5, 22`." }),
    tail_probabilities: tails(""),
  };
  const more = {
    refit_every: number("Refit every", { value: Math.ceil((dataset.rows - size) / MOST_REFITS) || 1 }),
    period: choice("Period", ["row", "week", "month"]),
    ...scoring(context),
  };
  const layout = [
    ...Object.values(shown).map((control) => control.node),
    row(windowParts.size, Object.values(timing)),
    folded("More options", windowParts.kind, Object.values(more)),
  ];
  return [{ ...shown, ...timing, ...more, window: bare(windowParts) }, layout];
}

function evaluation(context) {
  const shown = {
    forecasts: supplied(context, context.spare.slice(0, 2)),
    losses: losses(context, ["qlike", "mse"]),
  };
  return laidOut(shown, {}, { horizon: horizon(), ...scoring(context) });
}

function forecast(context) {
  const model = definition(context.catalog, "models", { label: "Model", kind: "garch" });
  const framed = element("fieldset", {}, element("div", { className: "item" }, model.node));
  const shown = {
    model: { node: framed, read: model.read },
    losses: losses(context, [], "Each gets the forecast that costs least under it."),
  };
  const inline = { target: target("return"), horizon: horizon(10), tail_probabilities: tails("0.01") };
  return laidOut(shown, inline, { cumulative: cumulative(), ...measures(context) });
}

function varEvaluation(context) {
  const make = (name) =>
    named(context, "value_at_risk", "VaR column", name, {
      expected_shortfall: column(context, "ES column"),
      lag: lag(),
    });
  const hint = "In the unit of the scaled returns.";
  const seeds = context.spare.slice(0, 1);
  const inline = {
    probability: number("Tail probability", { value: 0.01, hint: "0.01 for a 99% VaR." }),
    sign: choice("Limits are kept as", [["loss", "positive losses"], ["return", "negative returns"]]),
  };
  const more = { horizon: horizon(), cumulative: cumulative(), ...testing() };
  return laidOut({ forecasts: list("Your limits", { hint, noun: "limit", make, seeds }) }, inline, more);
}

function laidOut(lists, inline, more) {
  const layout = [
    ...Object.values(lists).map((control) => control.node),
    row(Object.values(inline)),
    folded("More options", Object.values(more)),
  ];
  return [{ ...lists, ...inline, ...more }, layout];
}

/** An object whose controls are placed elsewhere, so its own faults go to the first of them. */
function bare(controls) {
  const { read } = group(controls, element("div"));
  return {
    read(pointer, slots) {
      const value = read(pointer, slots);
      slots.set(pointer, slots.get(`${pointer}/${Object.keys(controls)[0]}`));
      return value;
    },
  };
}

function supplied(context, seeds) {
  const make = (name) =>
    named(context, "values", "Column", name, {
      unit: choice("Unit", ["variance", "volatility"]),
      periods_per_year: number("Rows in a year", { hint: "Only if annualised, such as 252." }),
      lag: lag(),
    });
  const hint =
    "In the unit of the scaled returns. Beside percent returns, the VIX is a volatility with 252 " +
    "rows in a year and a lag of 1.";
  return list("Your own forecasts", { hint, noun: "forecast", make, seeds });
}

/** A series of the caller's, which goes by its column's name unless it is given another. */
function named(context, key, label, seed, rest) {
  const series = choice(label, context.columns, { value: seed ?? context.spare[0] });
  const name = text("Name");
  const follow = () => (name.input.placeholder = series.read());
  series.input.onchange = follow;
  follow();
  const orColumn = { ...name, read: (...where) => name.read(...where) ?? series.read() };
  return group({ [key]: series, ...rest, name: orColumn });
}

function losses({ catalog }, seeds, hint) {
  const make = (kind = "linlin") => definition(catalog, "losses", { label: "Loss", kind });
  return list("Losses", { hint, noun: "loss", make, seeds });
}

function scoring(context) {
  const analyses = choice("Sensitivity and Murphy charts", [[ANALYSES, "yes"], [undefined, "no"]]);
  return { target: target("variance"), cumulative: cumulative(), ...testing(), analyses, ...measures(context) };
}

function testing() {
  return {
    benchmark: text("Benchmark", { hint: "The name of the one to beat. By default the last." }),
    level: number("Significance level", { placeholder: 0.05 }),
  };
}

/** The series behind the less noisy proxies. */
function measures(context) {
  const kinds = context.catalog.proxies.map(({ kind }) => [{ kind }, inWords(kind).toLowerCase()]);
  return {
    proxy: choice("Proxy", [[undefined, "automatic"], ...kinds]),
    realized_variance: column(context, "Realised variance column"),
    high: column(context, "High column"),
    low: column(context, "Low column"),
  };
}

function column({ columns }, label) {
  return choice(label, [[undefined, "none"], ...columns]);
}

function target(value) {
  return choice("Target", TARGETS.map((name) => [name, name.replace("_", " ")]), { value });
}

function horizon(value = 1) {
  return number("Horizon", { value, hint: "Rows ahead." });
}

function cumulative() {
  return choice("Over the horizon, take", [[false, "the last row"], [true, "the sum"]]);
}

function lag() {
  return number("Lag", { placeholder: 0, hint: "1 if a row holds the forecast for the next." });
}

function tails(value) {
  return text("VaR tail probabilities", { value, parse: asNumbers, hint: "0.01 for a 99% VaR." });
}
