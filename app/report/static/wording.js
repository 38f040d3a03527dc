// The words that the home page shares with the reports, which the service writes into the page.

const { notes, kinds, defaults, statuses } = JSON.parse(document.getElementById("wording").textContent);

export function modelTitle(kind) {
  return kinds[kind] ?? kind;
}

/** A note is a remark on how the result was made, so it is not counted as a warning. */
export function countRemarks(run) {
  const count = run.warnings.filter(({ code }) => notes.includes(code)).length;
  return { warnings: run.warnings.length - count, notes: count };
}

/** The first decision of a run that has succeeded, in a few words. Some kinds of run have none. */
export function decisionOf({ result, warnings }) {
  const first = result.horizons?.[0] ?? result;
  const point = first.evaluation ?? first.pooled ?? first;
  const { decision } = [point.scores?.length !== 0 && point, ...(first.var_evaluations ?? [])].find((each) => each?.decision) ?? {};
  if (!decision) return "";
  const { use, status } = decision;
  if (!use) return statuses[status];
  const isDefault = warnings.some(({ code }) => code === "standard_field") && result.models.some(({ name }) => name === use);
  return `Use ${isDefault ? (defaults[use] ?? modelTitle(use)) : use} (${statuses[status].toLowerCase()})`;
}
