// Controls for a loss, a model or anything else in /v1/catalog, built from its entry there.

import { asNumber, asNumbers, choice, folded, group, list, number, row, text } from "./controls.js";
import { element, inWords } from "./dom.js";
import { modelTitle } from "./wording.js";

/** A choice of `kind`, and that kind's parameters. `extra` are parameters that every kind gains,
 * and `presets` has, by kind, the choices to start from in place of the defaults. */
export function definition(catalog, section, { label, kind, kinds, extra = [], presets = {} }) {
  const entries = catalog[section].filter((entry) => !kinds || kinds.includes(entry.kind));
  const titleOf = (own) => (section.endsWith("models") ? modelTitle(own) : own);
  const picker = choice(label, entries.map((entry) => [entry.kind, titleOf(entry.kind)]), { value: kind });
  const summary = element("p", { className: "note" });
  const holder = element("div", { className: "parameters" });
  let parameters;

  function show() {
    const entry = entries[picker.input.selectedIndex];
    const preset = (each) => ({ ...each, default: presets[entry.kind]?.[each.name] ?? each.default });
    const all = [...entry.parameters, ...extra].map(preset);
    const controls = Object.fromEntries(all.map((each) => [each.name, control(catalog, each)]));
    const those = (required) =>
      all.filter((each) => each.required === required).map((each) => controls[each.name]);
    // A distribution is already behind its model's fold.
    const optional =
      those(false).length && section !== "distributions"
        ? folded("Options", those(false))
        : row(those(false));
    parameters = group({ kind: picker, ...controls }, row(those(true)), optional);
    summary.textContent = entry.summary.replaceAll("`", "");
    holder.replaceChildren(parameters.node);
  }

  picker.input.addEventListener("change", show);
  show();
  return {
    node: element("div", { className: "definition" }, picker.node, summary, holder),
    read: (pointer, slots) => parameters.read(pointer, slots),
  };
}

function control(catalog, parameter) {
  const { name, type, section, choices, description: hint } = parameter;
  // A one-letter name is a symbol, and keeps its case.
  const label = name.length === 1 ? name : inWords(name);
  if (section && type === "array") {
    const make = (kind) => definition(catalog, section, { label: "Member", kind, kinds: choices });
    return list(label, { hint, noun: "member", make, seeds: choices.slice(0, 2) });
  }
  if (section) return definition(catalog, section, { label, kind: parameter.default, kinds: choices });
  if (choices || type === "boolean") {
    const options = choices ?? [[true, "yes"], [false, "no"]];
    const unset = parameter.required || parameter.default !== null ? [] : [[undefined, "none"]];
    return choice(label, [...unset, ...options], { hint, value: parameter.default ?? undefined });
  }
  if (parameter.item_type === "object") {
    return text(label, { hint: `${hint} Write them as \`name=value\`.`, parse: asNamedValues });
  }
  if (type === "array") {
    const parse = parameter.item_type === "string" ? (names) => names.split(/\s*,\s*/) : asNumbers;
    return text(label, { hint: `${hint} Separate with commas.`, parse });
  }
  return (type === "string" ? text : number)(label, { hint, placeholder: parameter.default ?? "" });
}

function asNamedValues(written) {
  return written
    .replace(/\s*=\s*/g, "=")
    .split(/[,;\s]+/)
    .filter(Boolean)
    .map((pair) => pair.split("="))
    .map(([name, ...value]) => ({ name, value: asNumber(value.join("=")) }));
}
