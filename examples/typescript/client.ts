// An optimal forecast and a monitor, through the types of docs/clients.md. Takes the service's URL.

import createClient from "openapi-fetch";
import type { paths } from "./volscore.js";

const key = process.env.VOLSCORE_API_KEY;
const volscore = createClient<paths>({
  baseUrl: process.argv[2] ?? "http://127.0.0.1:8000",
  headers: key ? { Authorization: `Bearer ${key}` } : {},
});

const { data: run, error } = await volscore.POST("/v1/forecasts", {
  body: {
    model: { kind: "given", mean: 0, variance: 4 },
    losses: [{ kind: "linex", a: 0.5 }],
    tail_probabilities: [0.01],
  },
});
if (error) throw new Error(`${error.code}: ${error.detail}`);

for (const step of run.result?.steps ?? []) {
  for (const best of step.optimal) console.log(`${best.title}: forecast ${best.value.toFixed(3)}`);
  for (const limit of step.risk) console.log(`VaR: ${limit.value_at_risk.toFixed(3)}`);
}

const charts = await volscore.GET("/v1/runs/{id}/charts", { params: { path: { id: run.id } } });
for (const chart of charts.data?.items ?? []) console.log(`Chart: ${chart.title}`);

// A monitor of one's own VaR, given a row a day.
const made = await volscore.POST("/v1/monitors", {
  body: { risk_forecasts: [{ name: "desk", probability: 0.025 }] },
});
if (made.error) throw new Error(`${made.error.code}: ${made.error.detail}`);
const params = { path: { id: made.data.id } };

for (const [day, outcome] of [0.5, -1, -2.5, -3, 1.5, -0.5, -2.2, -2.8].entries()) {
  const appended = await volscore.POST("/v1/monitors/{id}/rows", {
    params,
    body: {
      dates: [`2024-01-0${day + 1}`],
      returns: [outcome],
      risk_forecasts: [{ name: "desk", value_at_risk: [2], expected_shortfall: [2.6] }],
    },
  });
  if (appended.error) throw new Error(`${appended.error.code}: ${appended.error.detail}`);
  console.log(`${appended.data.last_date}: evidence ${appended.data.risk[0]?.e_value.toFixed(3)}`);
}

const events = await volscore.GET("/v1/monitors/{id}/events", { params });
for (const event of events.data?.items ?? []) console.log(`${event.date} ${event.kind}`);
