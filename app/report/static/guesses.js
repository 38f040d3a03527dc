// What a file seems to hold, by its columns' names and values. These only preselect, and the form
// shows what was picked.

import { call } from "./api.js";

// Likeliest first.
const MARKET_DATA = [
  [/^adj/i, "prices"],
  [/^(?!.*(hypo|theo))(.*(p ?& ?l|pnl|profit)|a?pl$|actual$)/i, "returns"],
  [/return|^r(et)?s?$|^log_?ret|^open_to_close$|^mkt/i, "returns"],
  [/close|^last|price|schluss|zamkni|clôture|cierre/i, "prices"],
  [/^loss(es)?$/i, "returns"],
  [/reali[sz]ed.?vol|^rvol/i, "realized_volatility"],
  [/^rv([_\d]|$)|reali[sz]ed/i, "realized_variance"],
];
const QUOTES = /^(open|high|low|close|adj.*|vol\.?|volume|change.*)$/i;
// A file with highs is of one instrument.
const HIGH = /^high$/i;
const VAR_NAME = /(^|[^a-z])(var|limit)([^a-z]|$)|value.?at.?risk/i;
const SHORTFALL = /(^|[^a-z])(es|cvar)([^a-z]|$)|shortfall/i;
const TAILS = [[/97\D?5|2[._,]5|025/, 0.025], [/95|(^|\D)0?5(%|$)/, 0.05]];
const FEWEST_IN_A_WIDE_BOOK = 3;
const MOST_VALUES_READ = 2_000_000;

/** A second file has no market data, so all its columns are spare. */
async function guessOne(dataset, hasMarketData) {
  const { groups = [] } = dataset;
  const columns = groups.length ? dataset.group_columns : dataset.columns.map(({ name }) => name);
  const find = (pattern) => columns.find((name) => pattern.test(name));
  const { columns: values } = await valuesOf(dataset, groups[0]);
  const negatives = (name) => (values.get(name) ?? []).filter((value) => value < 0).length;
  const isOftenNegative = (name, share) => negatives(name) > share * values.get(name)?.length;

  const [pattern, named] = MARKET_DATA.find(([each]) => find(each)) ?? [];
  const series = pattern ? find(pattern) : columns[0];
  // A price can dip below zero, as oil's did, but not on a tenth of its days.
  const holds = isOftenNegative(series, 0.1) ? "returns" : (named ?? "prices");
  const spare = columns.filter((name) => !hasMarketData || (name !== series && !QUOTES.test(name)));
  const varColumn = spare.find((name) => VAR_NAME.test(name));
  const isWide = !groups.length && columns.length > 1 && !columns.some((name) => HIGH.test(name));
  const isBook = groups.length > 1 || (isWide && !named && !varColumn && columns.length >= FEWEST_IN_A_WIDE_BOOK);
  const varOptionsOf = (name) => ({
    probability: TAILS.find(([each]) => each.test(name))?.[1] ?? 0.01,
    sign: isOftenNegative(name, 0.5) ? "return" : "loss",
  });
  const shortfall = spare.find((name) => SHORTFALL.test(name));
  return {
    columns,
    groups,
    series,
    holds,
    spare,
    rows: values.get(series)?.filter((value) => value !== null).length ?? dataset.rows,
    varColumn,
    varOptionsOf,
    // An ES at another probability than the VaR's would be tested wrongly.
    shortfall: varColumn && shortfall && varOptionsOf(shortfall).probability === varOptionsOf(varColumn).probability ? shortfall : undefined,
    hypothetical: find(/hypo|^hpl$/i),
    theoretical: find(/theo|^rtpl$/i),
    hasSeveral: groups.length > 1 || isWide,
    question: isBook ? "book" : varColumn ? "var_evaluation" : "backtest",
  };
}

/** In `choices` and the guesses, a column of the second file is the object that joins it. */
export async function guess(dataset, second) {
  const first = await guessOne(dataset, true);
  if (!second) return { ...first, choices: first.columns };
  const other = await guessOne(second, false);
  const joined = new Map(other.columns.map((column) => [column, { dataset_id: second.id, column }]));
  const ownVar = other.varColumn && { varColumn: joined.get(other.varColumn), shortfall: joined.get(other.shortfall) };
  return {
    ...first,
    ...ownVar,
    choices: [...first.columns, ...[...joined].map(([name, series]) => [series, `${name} (second file)`])],
    spare: [...joined.values()],
    varOptionsOf: (series) => (series?.column ? other.varOptionsOf(series.column) : first.varOptionsOf(series)),
    question: first.question === "book" ? "book" : ownVar ? "var_evaluation" : "evaluation",
  };
}

/** The dates, and the values by column. Empty for a dataset too large to fetch, or out of reach. */
export async function valuesOf(dataset, group) {
  if (group === undefined && dataset.rows * dataset.columns.length > MOST_VALUES_READ) return { dates: null, columns: new Map() };
  const query = group === undefined ? "" : `?${new URLSearchParams({ group })}`;
  const { dates, columns } = await call("GET", `/v1/datasets/${dataset.id}/series${query}`).catch(() => ({ columns: [] }));
  return { dates, columns: new Map(columns.map(({ name, values }) => [name, values])) };
}
