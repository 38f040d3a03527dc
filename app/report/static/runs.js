// The list of recent runs, kept up to date while any of them goes on.

import { ROOT, call, isActive, pathOf } from "./api.js";
import { button, element, inWords, prose } from "./dom.js";
import { countRemarks, decisionOf } from "./wording.js";

const PAGE = 10;
const MOST = 500;
const POLL_MILLISECONDS = 1000;
const UNDECIDED_KINDS = ["forecast", "simulation"];
const MOST_NAMED = 3;
const TONES = { failed: "bad", cancelled: "quiet" };

const list = document.getElementById("runs");
const fault = document.getElementById("runs-error");
const more = document.getElementById("more-runs");
// By id. A row is rebuilt only when its status changes, so that it keeps the focus and a click.
let rows = new Map();
let limit = PAGE;
let latest = 0;
let timer;
let reading = Promise.resolve();

export async function refreshRuns() {
  const attempt = ++latest;
  clearTimeout(timer);
  const page = await newest().catch((refusal) => refusal);
  if (attempt !== latest) return;
  const failed = page instanceof Error;
  fault.replaceChildren(...(failed ? prose(page.message) : []));
  if (!failed) show(page);
  if (failed || page.items.some(isActive)) {
    timer = setTimeout(refreshRuns, (failed ? 5 : 1) * POLL_MILLISECONDS);
  }
}

/** Books and portfolios have lists of their own, so the three are merged. */
async function newest() {
  const pages = await Promise.all(["runs", "books", "portfolios"].map((name) => call("GET", `/v1/${name}?limit=${limit}`)));
  const all = pages.flatMap((page) => page.items).sort((a, b) => new Date(b.created_at) - new Date(a.created_at));
  return { items: all.slice(0, limit), hasMore: all.length > limit || pages.some((page) => page.next_cursor) };
}

function show({ items, hasMore }) {
  const kept = (run) => rows.get(run.id)?.dataset.status === run.status && rows.get(run.id);
  rows = new Map(items.map((run) => [run.id, kept(run) || rowOf(run)]));
  const wanted = [...rows.values()];
  for (const row of [...list.children]) if (!wanted.includes(row)) row.remove();
  wanted.forEach((row, place) => {
    if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
  });
  for (const run of items.filter(isActive)) rows.get(run.id).querySelector("progress").value = run.progress;
  document.getElementById("no-runs").hidden = items.length > 0;
  more.hidden = !hasMore || limit >= MOST;
}

function rowOf(run) {
  const kind = run.kind === "var_evaluation" ? "VaR evaluation" : inWords(run.kind);
  const name = run.label ?? kind;
  const when = new Date(run.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const { warnings, notes } = countRemarks(run);
  const facts = [run.label && kind, when, counted(warnings, "warning"), counted(notes, "note")];
  const link = element("a", { href: `${ROOT}/v1/runs/${run.id}/report` }, name);
  const problem = element("p", { className: "error", role: "alert" });
  const act = (method, path) =>
    call(method, path).catch((refusal) => problem.replaceChildren(refusal.message)).then(refreshRuns);
  const action = isActive(run)
    ? button("Cancel", () => act("POST", `/v1/runs/${run.id}/cancel`))
    : button("Delete", () => confirm(`Delete “${name}” for good?`) && act("DELETE", `/v1/runs/${run.id}`));
  const row = element(
    "li",
    {},
    element(
      "div",
      {},
      link,
      element("p", { className: "note" }, facts.filter(Boolean).join(" · ")),
      problem,
    ),
    element(
      "div",
      { className: "status" },
      element("span", { className: TONES[run.status] ?? "" }, run.status),
      isActive(run) && element("progress", { ariaLabel: `Progress of ${name}` }),
    ),
    action,
  );
  row.dataset.status = run.status;
  if (run.status === "succeeded" && !UNDECIDED_KINDS.includes(run.kind)) whenSeen(row, () => describe(run, link));
  return row;
}

function counted(count, noun) {
  return count && `${count} ${noun}${count > 1 ? "s" : ""}`;
}

/** A list holds no results and a result can be large, so each is read only once its row is seen. */
function whenSeen(row, read) {
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    // One at a time. A row whose result cannot be read still has its name and its link.
    reading = reading.then(() => row.isConnected && read()).catch(() => {});
  });
  observer.observe(row);
}

/** Adds the run's decision to its link, and names a book that has no label by its series. */
async function describe({ kind, id }, link) {
  const run = await call("GET", `${pathOf(kind)}/${id}`);
  if (kind === "book" && !run.label) {
    const names = run.result.horizons[0].series.map(({ name }) => name);
    const rest = names.length - MOST_NAMED;
    link.textContent = `Book of ${names.slice(0, MOST_NAMED).join(", ")}${rest > 0 ? ` and ${rest} more` : ""}`;
  }
  const decision = decisionOf(run);
  if (decision) link.after(" · ", element("bdi", { className: "decision" }, decision));
}

more.onclick = () => {
  limit = Math.min(MOST, 3 * limit);
  refreshRuns();
};
