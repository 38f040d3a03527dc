// Starting a run, and following it to its verdict.

import { ROOT, call, isActive, pathOf } from "./api.js";
import { placeFaults } from "./controls.js";
import { element, prose } from "./dom.js";
import { startMonitor } from "./monitors.js";
import { countRemarks } from "./wording.js";

const QUEUED_KINDS = ["backtest", "book", "portfolio", "simulation"];
const POLL_MILLISECONDS = 500;

/** Shows the run in `root`, and its faults in `slots`. `changed` is told of its start and end. */
export async function launch({ kind, request, slots = new Map() }, root, trigger, changed) {
  const bar = element("progress", { ariaLabel: "Progress" });
  root.replaceChildren(bar);
  trigger.disabled = true;
  try {
    if (kind === "monitor") {
      const monitor = await startMonitor(request);
      changed();
      const remark = `Append each new day to /v1/monitors/${monitor.id}/rows.`;
      showAnswer([["", monitor.verdict]], [remark], `/v1/monitors/${monitor.id}`, root);
      return;
    }
    let run = await call("POST", pathOf(kind) + (QUEUED_KINDS.includes(kind) ? "?wait=0" : ""), await request);
    trigger.disabled = false;
    changed();
    while (isActive(run)) {
      if (run.progress) bar.value = run.progress;
      await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
      // A newer run has taken this place. The list of runs still follows this one.
      if (!bar.isConnected) return;
      run = await call("GET", `${pathOf(kind)}/${run.id}`);
    }
    if (!bar.isConnected) return;
    changed();
    if (run.error) showFaults([run.error], slots, root);
    else showEnd(run, root);
  } catch (refusal) {
    showFaults(refusal.errors ?? [{ pointer: "", detail: refusal.message }], slots, root);
  } finally {
    trigger.disabled = false;
  }
}

function showFaults(faults, slots, root) {
  const unplaced = placeFaults(faults, slots).map((fault) => fault.detail);
  if (unplaced.length < faults.length) unplaced.push("See the message by the field above.");
  root.replaceChildren(...unplaced.map((detail) => element("p", { className: "error" }, prose(detail))));
}

function showEnd(run, root) {
  if (!run.result) {
    root.replaceChildren(element("p", { className: "quiet" }, "The run was cancelled."));
    return;
  }
  const first = run.result.horizons?.[0];
  const varEvaluations = first?.var_evaluations ?? [];
  const verdicts = [
    [varEvaluations.length ? "Forecast" : "", (first?.evaluation ?? first?.pooled ?? run.result).verdict ?? "The forecast is ready."],
    ...varEvaluations.map((each) => [`${+(100 - 100 * each.probability).toPrecision(10)}% VaR`, each.verdict]),
  ];
  const { warnings, notes } = countRemarks(run);
  const remarks = [
    run.result.horizons?.length > 1 && `That is at horizon ${first.horizon}.`,
    warnings && `The report has ${warnings === 1 ? "a warning" : `${warnings} warnings`} to read first.`,
    notes && `The report has ${notes === 1 ? "a note" : `${notes} notes`} on how the result was made.`,
  ].filter(Boolean);
  showAnswer(verdicts, remarks, `/v1/runs/${run.id}`, root);
}

function showAnswer(verdicts, remarks, path, root) {
  const link = element("a", { className: "button primary", href: `${ROOT}${path}/report` }, "Open the report");
  const lines = verdicts.map(([subject, verdict]) =>
    element("p", {}, subject && element("strong", {}, `${subject}: `), prose(verdict)),
  );
  const note = remarks.length && element("p", { className: "note" }, remarks.join(" "));
  root.replaceChildren(element("div", { className: "callout" }, lines, note, link));
  if (document.activeElement === document.body || document.activeElement.tagName === "BUTTON") {
    root.scrollIntoView({ block: "nearest" });
  }
}
