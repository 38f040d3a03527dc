// The home page, which uses nothing but the public API.

import { call } from "./api.js";
import { clearFaults } from "./controls.js";
import { guess } from "./guesses.js";
import { refreshMonitors } from "./monitors.js";
import { launch } from "./outcome.js";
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

let latest;

async function use(catalog, dataset) {
  latest = dataset;
  form.hidden = true;
  part("study-outcome").replaceChildren();
  if (!dataset) return;
  const guessed = await guess(dataset);
  if (dataset !== latest) return;
  const read = mountStudy(part("study-fields"), catalog, dataset, guessed);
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
  await mountUpload(part("upload"), (dataset) => use(catalog, dataset));
} catch (refusal) {
  part("upload").append(`${refusal.message} Then reload this page.`);
}
