// Starting a monitor from a dataset, and the list of monitors, worst first.

import { ROOT, call } from "./api.js";
import { button, element, inWords } from "./dom.js";

const PAGE = 10;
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
  const query = new URLSearchParams({ limit: PAGE, ...(cursor && { cursor }) });
  try {
    const { items, next_cursor } = await call("GET", `/v1/monitors?${query}`);
    section.querySelector("ul")[cursor ? "append" : "replaceChildren"](...items.map(rowOf));
    section.hidden = !section.querySelector("li");
    more.hidden = !next_cursor;
    more.onclick = () => refreshMonitors(next_cursor);
    fault.replaceChildren();
  } catch (refusal) {
    fault.replaceChildren(refusal.message);
  }
}

function rowOf({ id, label, status, last_date, verdict }) {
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
    element(
      "div",
      {},
      element("a", { href: `${ROOT}/v1/monitors/${id}/report` }, name),
      element("p", { className: "note" }, last_date && `To ${last_date} · `, verdict),
    ),
    element("div", { className: `status ${TONES[status] ?? "quiet"}` }, status === "ok" ? "OK" : inWords(status)),
    button("Delete", remove),
  );
}
