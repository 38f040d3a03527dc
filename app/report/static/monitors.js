// Starting a monitor from a dataset, and the morning view: one line for each monitor, worst first.

import { ROOT, call } from "./api.js";
import { button, element, inWords } from "./dom.js";

const PAGE = 50;
const DAY = 24 * 60 * 60 * 1000;
// A long weekend is no stopped feed.
const STALE_DAYS = 5;
const ZONES = { red: "bad", yellow: "caution", green: "safe" };
const TONES = { check_input: "bad", alarm: "bad", rejected: "bad", watch: "caution", ok: "safe" };

const section = document.getElementById("monitors");
const more = section.querySelector("button");
const fault = section.querySelector(".error");

/** What is fixed for good makes the monitor, and the data are its first rows. */
export async function startMonitor({ label, models, window, refit_every, tail_probabilities, ...rows }) {
  const forecasts = rows.forecasts?.map(({ name }) => name);
  const risk_forecasts = rows.risk_forecasts?.map(({ name, probability }) => ({ name, probability }));
  const request = { label, models, window, refit_every, tail_probabilities, forecasts, risk_forecasts };
  const path = `/v1/monitors/${(await call("POST", "/v1/monitors", request)).id}`;
  try {
    return await call("POST", `${path}/rows`, rows);
  } catch (refusal) {
    // A refusal stored no row. After a lost connection they may be there, so the monitor stays.
    if (refusal.status >= 400 && refusal.status < 500) await call("DELETE", path);
    throw refusal;
  }
}

export async function refreshMonitors(cursor) {
  const query = new URLSearchParams({ limit: PAGE, changed_since: yesterday().toISOString(), ...(cursor && { cursor }) });
  try {
    const { items, next_cursor, changes } = await call("GET", `/v1/monitors?${query}`);
    const events = new Map(changes.map((each) => [each.monitor_id, each.items]));
    const rows = items.map((state) => rowOf(state, events.get(state.id) ?? []));
    section.querySelector("ul")[cursor ? "append" : "replaceChildren"](...rows);
    section.hidden = !section.querySelector("li");
    more.hidden = !next_cursor;
    more.onclick = () => refreshMonitors(next_cursor);
    fault.replaceChildren();
  } catch (refusal) {
    fault.replaceChildren(refusal.message);
  }
}

/** This time on the weekday before today. */
function yesterday() {
  const days = { 0: 2, 1: 3 }[new Date().getDay()] ?? 1;
  return new Date(Date.now() - days * DAY);
}

/** The VaR forecast in the worst zone, among those that set the status. */
function worstVar(risk) {
  // A state that release 0.2 stored has the traffic light alone.
  const own = risk
    .filter(({ role, traffic_light }) => !role && traffic_light)
    .map(({ traffic_light: light, ...each }) => ({
      ...each,
      zone: each.zone ?? (light.observations === 250 ? light.zone : null),
      exceptions: each.exceptions ?? light.statistic,
      breaches: light.statistic,
      days: light.observations,
    }));
  const order = ({ zone }) => [...Object.keys(ZONES), null].indexOf(zone);
  return own.sort((a, b) => order(a) - order(b) || b.exceptions / b.probability - a.exceptions / a.probability)[0];
}

function inBrief({ kind, name, value, code }) {
  const words = {
    zone_changed: `${name} turned ${value}`,
    rejected: `${name} rejected`,
    alarm: `alarm for ${name}`,
    ruled_out: `${name} ruled out`,
    reinstated: `${name} reinstated`,
    withdrawn: `${value === "alarm" ? "alarm" : "rejection"} of ${name} withdrawn`,
    decision_changed: name && `${name} wins`,
    warning: value,
    warning_cleared: `${value} cleared`,
    amended: code ?? "history amended",
  }[kind];
  return kind.startsWith("warning") || kind === "amended" ? words.replaceAll("_", " ") : words;
}

function changesOf({ risk, last_outcome_date, updated_at }, events) {
  const isFresh = new Date(updated_at) >= yesterday();
  const breached = risk.filter((each) => isFresh && !each.role && each.last_breach_date && each.last_breach_date === last_outcome_date);
  // An amendment comes before what it caused, since a long line is cut short.
  const amended = events.filter(({ kind }) => kind === "amended").map(inBrief);
  const news = [...amended, ...breached.map(({ name }) => `breach of ${name}`), ...events.map(inBrief).reverse()];
  const text = [...new Set(news.filter(Boolean))].join("; ");
  const title = events.map(({ date, detail }) => `${date}: ${detail}`).join("\n");
  return element("span", { className: text ? "changes" : "changes quiet", title }, text || "no change");
}

function lastDateOf({ last_outcome_date, last_date }) {
  const date = (last_outcome_date === undefined ? last_date : last_outcome_date)?.slice(0, 10);
  const age = Math.floor((Date.now() - new Date(date)) / DAY);
  if (age >= STALE_DAYS) return element("span", { className: "bad" }, `stale: ${date}`);
  return element("span", {}, date ? `to ${date}` : "no outcome yet");
}

function varCells(worst) {
  if (!worst) return [element("span", { className: "quiet" }, "no VaR"), element("span")];
  const { name, probability, zone, breaches, exceptions, days } = worst;
  const title = `${name}, at a tail probability of ${probability}`;
  const count = `${breaches} ${breaches === 1 ? "breach" : "breaches"} in ${days}`;
  return [
    element("span", { className: ZONES[zone] ?? "quiet", title }, zone ?? "no zone"),
    element("span", { title }, exceptions > breaches ? `${exceptions} with missing days` : count),
  ];
}

function rowOf(state, events) {
  const { id, label, status, verdict } = state;
  const name = label ?? "Monitor";
  const remove = () =>
    confirm(`Delete “${name}” and its history for good?`) &&
    call("DELETE", `/v1/monitors/${id}`).then(
      () => refreshMonitors(),
      (refusal) => fault.replaceChildren(refusal.message),
    );
  return element(
    "li",
    {},
    element("a", { href: `${ROOT}/v1/monitors/${id}/report`, title: `${name}: ${verdict}` }, name),
    element("span", { className: TONES[status] ?? "quiet" }, status === "ok" ? "OK" : inWords(status)),
    lastDateOf(state),
    varCells(worstVar(state.risk)),
    changesOf(state, events),
    button("Delete", remove),
  );
}
