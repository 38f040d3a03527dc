// What can be asked about a dataset. Each question is the form of one kind of run.

import { asNumbers, choice, folded, group, list, number, row, text } from "./controls.js";
import { definition } from "./definitions.js";
import { element, inWords } from "./dom.js";

const TARGETS = ["variance", "return", "absolute_return", "log_variance"];
const ANALYSES = ["sensitivity", "murphy", "stability"];
const SIGNS = [["loss", "positive losses"], ["return", "negative returns"]];
const MOST_REFITS = 5000;
const PREDICTOR = { name: "predictor", section: "predictors", required: false, default: "mean" };
const STANDARD_FIELD =
  "With none, and no forecasts of your own, the default models run: GARCH, GJR-GARCH with t errors and " +
  "RiskMetrics, and for VaR historical and filtered simulation.";

/** `build(context)` gives the request's controls by field, and their layout. */
export const QUESTIONS = [
  { kind: "backtest", title: "Which model forecasts best?", build: backtest },
  { kind: "book", title: "Which is best across the book?", build: book, applies: (_, file) => file.hasSeveral },
  { kind: "portfolio", title: "What is my portfolio's risk?", build: portfolio, applies: (_, file) => file.hasSeveral },
  { kind: "evaluation", title: "Which of my forecasts is best?", build: evaluation },
  { kind: "forecast", title: "What should I forecast now?", build: forecast },
  { kind: "var_evaluation", title: "Did my VaR hold?", build: varEvaluation },
  { kind: "monitor", title: "Watch it every day", build: monitor, applies: (dataset) => dataset.first_date !== null },
];

function backtest(context) {
  const lists = { models: models(context, [], STANDARD_FIELD), ...own(context) };
  const more = { ...scoring(context), analyses: analyses(), regressors: regressors(context) };
  return refitted(context, lists, { horizons: horizons() }, more);
}

/** The columns of a wide file are all instruments, so none is left for a forecast or a measure. */
function book(context) {
  const isLong = context.groups.length > 0;
  const lists = { models: models(context, [], STANDARD_FIELD), ...(isLong && own(context)) };
  return refitted(context, lists, { horizons: horizons() }, scoring(isLong ? context : { ...context, columns: [] }));
}

function portfolio(context) {
  const assets = context.groups.length ? context.groups : context.columns;
  const position = () => group({ name: choice("Asset", assets), value: number("Held", { value: 1, hint: "Negative if short." }) });
  const model = (kind = "dcc") => definition(context.catalog, "covariance_models", { label: "Model", kind });
  const lists = {
    positions: list("Positions", { hint: "With none, every asset has an equal weight.", noun: "position", make: position }),
    models: list("Models", { hint: "With none, DCC, EWMA and the sample covariance run.", noun: "model", make: model }),
  };
  const size = number("Window", { value: Math.min(1000, Math.floor(context.rows / 2)), hint: "The rows behind each fit." });
  const inline = {
    position_unit: choice("Positions are", [["weight", "weights"], "money"]),
    horizons: text("Horizons", { value: "1", parse: asNumbers, hint: "`1, 10` adds the ten-day VaR." }),
    tail_probabilities: tails("0.01"),
  };
  const more = {
    refit_every: number("Refit every", { placeholder: 20 }),
    ...testing(),
    ...reading(),
    return_type: choice("Returns are", ["simple", "log"]),
  };
  const optimal = losses(context, [], "Each gets the forecast of the portfolio's return that costs least under it.");
  const layout = [lists.positions.node, lists.models.node, optimal.node, row(size, Object.values(inline))];
  const controls = { ...lists, optimal, ...inline, ...more, window: bare({ size }) };
  return [controls, [...layout, folded("More options", Object.values(more))]];
}

function monitor(context) {
  const seeds = context.holds.startsWith("realized") ? ["har", "log_har"] : ["garch", "gjr"];
  const presets = { gjr: { distribution: "student_t" } };
  const lists = { models: models(context, [...seeds, "riskmetrics"], undefined, presets), ...own(context) };
  return refitted(context, lists, {}, { regressors: regressors(context) });
}

/** What backtests, books and monitors share: a window that moves through history. */
function refitted(context, lists, inline, more) {
  const size = Math.max(1, Math.min(1000, Math.floor(context.rows / 2)));
  const windowParts = {
    size: number("Window", { value: size, hint: "The rows, or periods, behind each fit." }),
    kind: choice("Kind of window", ["rolling", "expanding"]),
  };
  const shown = { ...inline, tail_probabilities: tails(context.holds.startsWith("realized") ? "" : "0.01") };
  const hidden = {
    refit_every: number("Refit every", { value: Math.ceil((context.rows - size) / MOST_REFITS) || 1 }),
    ...(inline.horizons && { period: choice("Period", ["row", "week", "month"]) }),
    ...more,
    ...(inline.horizons && { losses: losses(context, [], "By default QLIKE and squared error.") }),
  };
  const layout = [
    ...Object.values(lists).map((control) => control.node),
    row(windowParts.size, Object.values(shown)),
    folded("More options", windowParts.kind, Object.values(hidden)),
  ];
  return [{ ...lists, ...shown, ...hidden, window: bare(windowParts) }, layout];
}

function models({ catalog }, seeds, hint, presets = {}) {
  const make = (kind = "garch") =>
    definition(catalog, "models", { label: "Model", kind, extra: [PREDICTOR], presets });
  return list("Models", { hint, noun: "model", make, seeds });
}

function own(context) {
  const make = (name) => {
    const { probability, sign } = conventions(context, name);
    return varForecast(context, name, { probability, sign });
  };
  const seeds = context.varColumn ? [context.varColumn] : [];
  return { forecasts: supplied(context, []), risk_forecasts: varForecasts(make, seeds) };
}

function evaluation(context) {
  const shown = {
    forecasts: supplied(context, context.spare.slice(0, 2)),
    losses: losses(context, ["qlike", "mse"]),
  };
  return laidOut(shown, {}, { horizon: horizon(), ...scoring(context), analyses: analyses() });
}

function forecast(context) {
  const model = definition(context.catalog, "models", { label: "Model", kind: "garch" });
  const framed = element("fieldset", {}, element("div", { className: "item" }, model.node));
  const shown = {
    model: { node: framed, read: model.read },
    losses: losses(context, [], "Each gets the forecast that costs least under it."),
  };
  const inline = { target: target("return"), horizon: horizon(10), tail_probabilities: tails("0.01") };
  return laidOut(shown, inline, { cumulative: cumulative(), ...measures(context), regressors: regressors(context) });
}

function varEvaluation(context) {
  const first = context.varColumn ?? context.spare[0];
  const make = (name) => varForecast(context, name, { pit: column(context, "PIT column") });
  const inline = {
    ...conventions(context, first),
    hypothetical_returns: column(context, "Hypothetical P&L", context.hypothetical),
    risk_theoretical_returns: column(context, "Risk-theoretical P&L", context.theoretical),
  };
  const more = {
    horizon: horizon(),
    cumulative: cumulative(),
    overlapping: choice("Each row's P&L covers", [[undefined, "that row"], [true, "the horizon"]]),
    ...testing(),
    ...reading(),
  };
  return laidOut({ forecasts: varForecasts(make, first ? [first] : []) }, inline, more);
}

function varForecasts(make, seeds) {
  return list("Your own VaR forecasts", { hint: "In the unit of the scaled returns.", noun: "VaR forecast", make, seeds });
}

function varForecast(context, name, rest) {
  const shortfall = column(context, "ES column", name && name === context.varColumn ? context.shortfall : undefined);
  return named(context, "value_at_risk", "VaR column", name, { expected_shortfall: shortfall, ...rest, lag: lag() });
}

function conventions(context, name) {
  const { probability, sign } = context.varOptionsOf(name ?? context.spare[0]);
  return {
    probability: number("Tail probability", { value: probability, hint: "0.01 for a 99% VaR." }),
    sign: choice("VaR is written as", SIGNS, { value: sign }),
  };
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
  const make = (name) => named(context, "values", "Column", name, { ...units(), lag: lag() });
  const hint =
    "In the unit of the scaled returns. Beside percent returns, the VIX is a volatility with 252 " +
    "rows in a year and a lag of 1.";
  return list("Your own forecasts", { hint, noun: "forecast", make, seeds });
}

/** A series of the caller's, which goes by its column's name unless it is given another. */
function named(context, key, label, seed, rest) {
  const series = choice(label, context.choices, { value: seed ?? context.spare[0] });
  const name = text("Name");
  const columnName = () => series.read().column ?? series.read();
  const follow = () => (name.input.placeholder = columnName());
  series.input.onchange = follow;
  follow();
  const orColumn = { ...name, read: (...where) => name.read(...where) ?? columnName() };
  return group({ [key]: series, ...rest, name: orColumn });
}

function losses({ catalog }, seeds, hint) {
  const make = (kind = "linlin") => definition(catalog, "losses", { label: "Loss", kind });
  return list("Losses", { hint, noun: "loss", make, seeds });
}

function scoring(context) {
  return { target: target("variance"), cumulative: cumulative(), ...testing(), ...measures(context) };
}

function analyses() {
  return choice("Sensitivity and Murphy charts", [[ANALYSES, "yes"], [undefined, "no"]]);
}

function testing() {
  return {
    benchmark: text("Benchmark", { hint: "The name of the one to beat. By default the last." }),
    level: number("Significance level", { placeholder: 0.05 }),
  };
}

function reading() {
  return {
    return_type: choice("Returns are", ["log", "simple"]),
    verified_rows: text("Verified rows", { parse: asNumbers, hint: "Those that a warning named, and are right." }),
  };
}

/** How returns are read, and the series behind the less noisy proxies and the models that use more. */
function measures(context) {
  if (!context.columns.length) return reading();
  const proxies = context.catalog.proxies.flatMap(({ kind, parameters }) => {
    const name = inWords(kind).toLowerCase();
    const switches = parameters.filter(({ type }) => type === "boolean");
    return [[{ kind }, name], ...switches.map((each) => [{ kind, [each.name]: true }, `${name}, ${each.name}`])];
  });
  return {
    ...reading(),
    proxy: choice("Proxy", [[undefined, "automatic"], ...proxies]),
    realized_variance: column(context, "Realised variance column"),
    realized_volatility: column(context, "Realised volatility column"),
    realized_quarticity: column(context, "Quarticity column"),
    open: column(context, "Open column"),
    high: column(context, "High column"),
    low: column(context, "Low column"),
  };
}

function regressors(context) {
  const timing = () => choice("A row's value is for", [[undefined, "the next row"], [true, "that row"]]);
  const make = () => named(context, "values", "Column", undefined, { ...units(), known_in_advance: timing() });
  return list("Regressors", { hint: "A model uses those that it names. The `supplied` model makes a model of one.", noun: "regressor", make });
}

function units() {
  return {
    unit: choice("Unit", ["variance", "volatility"]),
    periods_per_year: number("Rows in a year", { hint: "Only if annualised, such as 252." }),
  };
}

function column({ choices }, label, value) {
  return choice(label, [[undefined, "none"], ...choices], { value });
}

function horizons() {
  return text("Horizons", { value: "1", parse: asNumbers, hint: "Such as `1, 5, 22`." });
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
