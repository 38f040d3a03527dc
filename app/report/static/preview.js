// The first aligned rows of a request, and a plot of each forecast against the outcome.
// It is for the eye alone: the service aligns the rows that it scores for itself.

import { element } from "./dom.js";
import { valuesOf } from "./guesses.js";

const SHOWN_ROWS = 5;
const MOST_PLOTS = 12;
const MOST_POINTS = 1500;
const [WIDTH, HEIGHT] = [480, 130];
const isNumber = Number.isFinite;
const written = (value) => (isNumber(value) ? String(+value.toPrecision(4)) : "");

/** Returns a function that shows a request in `root`. `datasets` are those that it may name. */
export function mountPreview(root, datasets) {
  const tables = new Map();
  let latest = 0;

  function tableOf(id, group) {
    const dataset = datasets.find((each) => each.id === id);
    const own = dataset.groups.find((name) => name.toLowerCase() === group?.toLowerCase());
    const key = JSON.stringify([id, own]);
    if (dataset.groups.length && own === undefined) return { dates: null, columns: new Map() };
    if (!tables.has(key)) tables.set(key, valuesOf(dataset, own));
    return tables.get(key);
  }

  return async (kind, request) => {
    const attempt = ++latest;
    const group = request.group ?? datasets[0].groups[0];
    const table = await tableOf(request.dataset_id, group);
    const outcome = outcomeOf(request, table);
    const entries = [...(request.forecasts ?? []), ...(request.risk_forecasts ?? [])];
    const forecasts = [];
    for (const entry of outcome ? entries : []) {
      const series = entry.values ?? entry.value_at_risk;
      const source = series.column ? await tableOf(series.dataset_id, group) : table;
      const sent = source.columns.get(series.column ?? series) ?? [];
      const lagged = sent.map((_, row) => sent[row - (Number(entry.lag) || 0)] ?? NaN);
      const values = source === table ? lagged : onDates(lagged, source.dates, table.dates);
      forecasts.push(inOutcomesUnit(entry, values, request, outcome));
    }
    if (attempt !== latest) return;
    const subject = kind === "book" ? ` of ${group}` : "";
    root.replaceChildren(...(forecasts.length ? shown(subject, table.dates, outcome, forecasts) : []));
  };
}

/** Returns where there are any, and the size of each row's move as a volatility. */
function outcomeOf(request, { columns }) {
  const read = (field) => columns.get(request[field])?.map((value) => value ?? NaN);
  const [prices, scale] = [read("prices"), request.scale];
  let last = NaN;
  const changes = prices?.map((price) => {
    const change = request.return_type === "simple" ? price / last - 1 : Math.log(price / last);
    if (isNumber(price)) last = price;
    return change;
  });
  const sign = request.outcome_sign === "loss" ? -1 : 1;
  const returns = (changes ?? read("returns"))?.map((value) => sign * scale * value);
  const realised = read("realized_volatility") ?? read("realized_variance")?.map(Math.sqrt);
  const perRow = scale / Math.sqrt(request.realized_periods_per_year || 1);
  const sizes = realised?.map((value) => perRow * value) ?? returns?.map(Math.abs);
  return sizes && { returns, sizes, sizeName: realised ? "Realised volatility" : "Absolute return" };
}

/** By day where each side has one row a day, and otherwise by the moment. */
function onDates(values, own, dates) {
  if (!own || !dates) return [];
  const day = (date) => date.slice(0, 10);
  const isDaily = [own, dates].every((each) => new Set(each.map(day)).size === each.length);
  const key = isDaily ? day : Date.parse;
  const byDate = new Map(own.map((date, row) => [key(date), values[row]]));
  return dates.map((date) => byDate.get(key(date)) ?? NaN);
}

function inOutcomesUnit(entry, values, request, outcome) {
  const { name, unit, periods_per_year: periods } = entry;
  const { returns = [], sizes, sizeName } = outcome;
  if (entry.value_at_risk) {
    const sign = (entry.sign ?? request.sign) === "return" ? 1 : -1;
    const quantiles = values.map((value) => sign * value);
    return { name, as: "as a return", values: quantiles, against: "Return", actual: returns };
  }
  const target = request.target ?? "variance";
  if (target === "return") {
    const own = values.map((value) => (request.outcome_sign === "loss" ? -value : value));
    return { name, as: "as a return", values: own, against: "Return", actual: returns };
  }
  const toVolatility = {
    variance: (value) => (unit === "volatility" ? value : Math.sqrt(value)) / Math.sqrt(periods || 1),
    log_variance: (value) => Math.exp(value / 2),
    absolute_return: (value) => value,
  }[target];
  return { name, as: "as one row's volatility", values: values.map(toVolatility), against: sizeName, actual: sizes };
}

function shown(subject, dates, outcome, forecasts) {
  const actuals = new Map(forecasts.map(({ against, actual }) => [against, actual]));
  const columns = [...actuals, ...forecasts.map(({ name, values }) => [name, values])];
  const rows = [...outcome.sizes.keys()].filter((row) => columns.every(([, values]) => isNumber(values[row])));
  const label = (row) => dates?.[row] ?? `row ${row}`;
  const line = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  const table = element(
    "table",
    {},
    element("thead", {}, line("th", [dates ? "Date" : "Row", ...columns.map(([name]) => name)])),
    element("tbody", {}, rows.slice(0, SHOWN_ROWS).map((row) => line("td", [label(row), ...columns.map(([, values]) => written(values[row]))]))),
  );
  const [count, all] = [rows.length, outcome.sizes.length].map((each) => each.toLocaleString("en"));
  const summary = `${count} of ${all} rows have the outcome and every forecast. Forecasts are shown after their lag, in the outcome's unit.`;
  const plots = rows.length > 1 ? forecasts.slice(0, MOST_PLOTS).map((each) => plot(each, rows, label)) : [];
  return [
    element("h3", {}, `The first aligned rows${subject}`),
    element("p", { className: "note" }, summary),
    element("div", { className: "scrolling", hidden: !rows.length }, table),
    element("div", { className: "plots" }, plots),
  ];
}

function drawing(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Both on one scale, so that a wrong unit or sign shows at a glance. */
function plot({ name, as, values, against, actual }, allRows, label) {
  const rows = allRows.slice(-MOST_POINTS);
  const both = rows.flatMap((row) => [actual[row], values[row]]);
  const [low, high] = [Math.min(0, ...both), Math.max(0, ...both)];
  const point = (series) => (row, index) => `${(WIDTH * index) / (rows.length - 1)},${(HEIGHT * (high - series[row])) / (high - low || 1)}`;
  const trace = (series, kind) => drawing("polyline", { class: kind, points: rows.map(point(series)).join(" ") });
  const title = `${name} ${as} (blue), against the ${against.toLowerCase()} (grey)`;
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": title };
  const span = `${label(rows[0])} to ${label(rows.at(-1))}, on a scale from ${written(low)} to ${written(high)}`;
  const picture = drawing("svg", frame, trace(actual, "actual"), trace(values, "forecast"));
  return element("figure", {}, element("figcaption", {}, title), picture, element("small", {}, span));
}
