// Getting a dataset: a new file, with the options that settle an ambiguous one, or an earlier one.

import { call } from "./api.js";
import { choice, folded, row, text } from "./controls.js";
import { button, element, prose } from "./dom.js";

const MOST_NAMED = 30;
const DETECT = [undefined, "detect"];
const NO_OR_YES = [[undefined, "false"], [true, "true"]];
const OPTIONS = {
  day_first: () =>
    choice("Day first", [DETECT, [true, "true: 01/02 is 1 Feb"], [false, "false: 01/02 is 2 Jan"]]),
  year_first: () => choice("Year first", NO_OR_YES, { hint: "As in 24-01-31." }),
  decimal: () => choice("Decimal mark", [DETECT, ["point", "point: 1,234.5"], ["comma", "comma: 1.234,5"]]),
  separator: () => choice("Separator", [DETECT, "comma", "semicolon", "tab", "pipe", "space", "none"]),
  duplicates: () =>
    choice("Duplicates", [
      [undefined, "refuse"],
      ["first", "keep the first"],
      ["last", "keep the last"],
      ["sum", "add them up"],
    ]),
  date_column: () => text("Date column", { hint: "Its name, or `none`." }),
  group_column: () => text("Group column", { hint: "The one that names each instrument." }),
  name_column: () => text("Name column", { hint: "Says whose forecast a row is. Join several with `|`." }),
  horizon_column: () => text("Horizon column", { hint: "Says how many rows ahead a forecast is." }),
  origin_column: () => text("Origin column", { hint: "The last date that a forecast had seen." }),
  one_table: () => choice("One table", NO_OR_YES, { hint: "The dates apply to every column." }),
  newest_first: () => choice("Newest first", NO_OR_YES, { hint: "For rows without dates." }),
  day_numbers: () => choice("Day numbers", [DETECT, "spreadsheet", "stata", "unix"]),
  sheet: () => text("Sheet", { hint: "Its name or position." }),
  header_row: () => text("Header row", { hint: "Counted from 1; 0 for none." }),
  missing: () => text("Missing value", { hint: "Such as `-999`." }),
  time_zone: () => text("Time zone", { hint: "Such as `America/New_York`." }),
  encoding: () => text("Encoding", { hint: "Such as `cp1250`." }),
};

/** Fills `root`, and calls `use` with each dataset that is chosen, or null when there is none. */
export async function mountUpload(root, use, isSecond = false) {
  const id = (name) => (isSecond ? `second-${name}` : name);
  const input = element("input", { type: "file", id: id("file"), onchange: choose });
  const fault = element("p", { className: "error", role: "alert" });
  const offered = element("div");
  const others = element("div");
  const about = element("div", { id: id("dataset"), ariaLive: "polite" });
  const label = element("label", { htmlFor: input.id }, isSecond ? "The second file" : "CSV or Excel, as it was saved, or Parquet or Feather");
  const sources = element("div", { className: "fields" }, element("div", { className: "field wide" }, label, input));
  root.append(sources, fault, offered, about, others);

  let options = {};
  let earlier;
  let latest = 0;

  function choose() {
    options = Object.fromEntries(Object.entries(OPTIONS).map(([name, make]) => [name, make()]));
    if (earlier) earlier.input.selectedIndex = 0;
    if (input.files.length) send();
  }

  async function send() {
    const [file] = input.files;
    const query = new URLSearchParams({ name: [...file.name].slice(0, 200).join("") });
    for (const [name, option] of Object.entries(options)) {
      if (option.read() !== undefined) query.set(name, option.read());
    }
    const attempt = ++latest;
    show(null);
    about.append(element("progress", { ariaLabel: "Reading the file" }));
    const outcome = await call("POST", `/v1/datasets?${query}`, file).catch((refusal) => refusal);
    if (attempt !== latest) return;
    const refused = outcome instanceof Error;
    show(refused ? null : outcome);
    if (refused) fault.append(...prose(outcome.message));
    offer(refused ? outcome.message : "");
  }

  /** A refusal names the options that settle it, and those come out from behind the fold. */
  function offer(message) {
    const names = Object.keys(options);
    const asked = names.filter((name) => message.includes(`\`${name}\``));
    const rest = names.filter((name) => !asked.includes(name));
    const again = () => button("Read the file again", send, { className: asked.length ? "primary" : "" });
    const fold = folded("Reading options", rest.map((name) => options[name]));
    if (asked.length) offered.append(row(asked.map((name) => options[name])), again());
    else fold.append(again());
    others.append(fold);
  }

  function show(dataset) {
    for (const part of [fault, offered, others, about]) part.replaceChildren();
    if (dataset) about.append(...describe(dataset));
    use(dataset);
  }

  const { items } = await call("GET", "/v1/datasets");
  if (!items.length) return;
  const named = items.map((dataset) => [dataset, `${dataset.name} (${when(dataset)})`]);
  earlier = choice(isSecond ? "Or a file uploaded before" : "Or an earlier upload", [[null, isSecond ? "none" : "choose"], ...named]);
  earlier.input.onchange = () => {
    latest += 1;
    input.value = "";
    show(earlier.read());
  };
  sources.append(earlier.node);
}

function when(dataset) {
  return new Date(dataset.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

function firstFew(names) {
  const rest = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${rest.toLocaleString("en")} more` : "");
}

function describe({ name, rows, first_date, last_date, columns, groups, notes }) {
  const span = first_date ? `from ${first_date} to ${last_date}` : "without dates";
  const listed = columns.map((column) =>
    column.missing ? `${column.name} (${column.missing.toLocaleString("en")} missing)` : column.name,
  );
  return [
    element("p", {}, element("strong", {}, name), `: ${rows.toLocaleString("en")} rows ${span}.`),
    element("p", { className: "note" }, `Columns: ${firstFew(listed)}.`),
    element("p", { className: "note" }, groups.length && `Instruments: ${firstFew(groups)}.`),
    element("ul", { className: "note" }, notes.map((note) => element("li", {}, prose(note)))),
  ];
}
