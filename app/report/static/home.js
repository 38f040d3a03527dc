// The home page, which uses nothing but the public API.

import { call } from "./api.js";
import { clearFaults } from "./controls.js";
import { guess } from "./guesses.js";
import { refreshMonitors } from "./monitors.js";
import { launch } from "./outcome.js";
import { mountPreview } from "./preview.js";
import { refreshRuns } from "./runs.js";
import { mountStudy } from "./study.js";
import { mountUpload } from "./upload.js";

const part = (id) => document.getElementById(id);
const form = part("study");

part("example").onclick = () => {
  const run = { kind: "backtest", request: call("GET", "/example.json") };
  launch(run, part("example-outcome"), part("example"), refresh);
};

function refresh() {
  refreshRuns();
  refreshMonitors();
}

let latest = {};

/** `change` has the `dataset` or the `second` one that was just chosen. */
async function use(catalog, change) {
  const chosen = (latest = { ...latest, ...change });
  const { dataset, second } = chosen;
  form.hidden = true;
  part("second").hidden = !dataset;
  part("study-outcome").replaceChildren();
  if (!dataset) return;
  const guessed = await guess(dataset, second);
  if (chosen !== latest) return;
  const read = mountStudy(part("study-fields"), catalog, dataset, guessed);
  const preview = mountPreview(part("preview"), [dataset, second].filter(Boolean));
  const fields = part("study-fields");
  fields.onchange = () => {
    const { kind, request } = read(new Map());
    preview(kind, request);
  };
  // Buttons add and remove forecasts.
  fields.onclick = (event) => {
    if (event.target.tagName === "BUTTON") fields.onchange();
  };
  fields.onchange();
  form.hidden = false;
  form.onsubmit = (event) => {
    event.preventDefault();
    clearFaults(form);
    const slots = new Map();
    launch({ ...read(slots), slots }, part("study-outcome"), form.querySelector(".primary"), refresh);
  };
}

// Also when the page comes back from the browser's history, or its tab to the front.
addEventListener("pageshow", (event) => event.persisted && refresh());
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();

try {
  const catalog = await call("GET", "/v1/catalog");
  const addSecond = () => mountUpload(part("second-upload"), (second) => use(catalog, { second }), true);
  part("second").addEventListener("toggle", addSecond, { once: true });
  await mountUpload(part("upload"), (dataset) => use(catalog, { dataset }));
} catch (refusal) {
  part("upload").append(`${refusal.message} Then reload this page.`);
}
