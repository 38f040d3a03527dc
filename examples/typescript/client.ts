// Get an optimal forecast through the types that docs/clients.md generates. Takes the service's URL.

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
