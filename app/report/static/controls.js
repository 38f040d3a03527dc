// Form controls. Each is {node, read}. read(pointer, slots) gives its part of a request, or
// undefined, and records in `slots` where a fault at that JSON pointer is to be shown.
// Nothing is checked here: the API does that, and says it better.

import { button, element, prose } from "./dom.js";

let serial = 0;

function faultSlot() {
  return element("p", { className: "error", role: "alert", id: `fault-${++serial}` });
}

function field(label, hint, input, value) {
  const slot = faultSlot();
  input.id = `input-${serial}`;
  const help = hint && element("small", { id: `hint-${serial}` }, prose(hint));
  input.setAttribute("aria-describedby", help ? `${slot.id} ${help.id}` : slot.id);
  const caption = element("label", { htmlFor: input.id }, label);
  const node = element("div", { className: "field" }, caption, input, slot, help);
  function read(pointer, slots) {
    slots?.set(pointer, { slot, input, label });
    return value();
  }
  return { node, input, read };
}

/** What is not a number goes as typed, for the API to refuse. */
export function asNumber(text) {
  const number = Number(text.replace("−", "-"));
  return text && Number.isFinite(number) ? number : text;
}

export function asNumbers(text) {
  return text.split(/[,;\s]+/).filter(Boolean).map(asNumber);
}

export function text(label, { hint, value = "", placeholder = "", parse = String } = {}) {
  const input = element("input", { value, placeholder, autocomplete: "off", spellcheck: false });
  return field(label, hint, input, () => (input.value.trim() ? parse(input.value.trim()) : undefined));
}

export function number(label, options) {
  return text(label, { ...options, parse: asNumber });
}

/** `options` are [value, words] pairs, or bare strings. A value may be of any type. */
export function choice(label, options, { hint, value } = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const items = pairs.map(([own, words]) => element("option", { selected: own === value, ...(typeof own === "string" && { value: own }) }, words));
  const input = element("select", {}, items);
  return field(label, hint, input, () => pairs[input.selectedIndex][0]);
}

export function row(...controls) {
  return element("div", { className: "fields" }, controls.flat().map((control) => control.node));
}

export function folded(summary, ...controls) {
  return element("details", {}, element("summary", {}, summary), row(...controls));
}

/** An object with a control for each key. It is laid out as a row unless `layout` is given. */
export function group(controls, ...layout) {
  const slot = faultSlot();
  const node = element("div", {}, layout.length ? layout : row(Object.values(controls)), slot);
  function read(pointer, slots) {
    slots.set(pointer, { slot });
    const entries = Object.entries(controls).map(([key, control]) => [
      key,
      control.read(`${pointer}/${key}`, slots),
    ]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }
  return { node, read };
}

/** An array, to which `make(seed)` adds a control. It starts with one for each of `seeds`. */
export function list(legend, { hint, noun, make, seeds = [] }) {
  const controls = [];
  const items = element("div");
  const slot = faultSlot();

  function add(seed) {
    const control = make(seed);
    const remove = button("×", drop, { className: "remove", ariaLabel: `Remove this ${noun}` });
    const item = element("div", { className: "item" }, control.node, remove);
    function drop() {
      controls.splice(controls.indexOf(control), 1);
      item.remove();
      more.focus();
    }
    controls.push(control);
    items.append(item);
    return item;
  }

  const more = button(`Add a ${noun}`, () => add().querySelector("select, input").focus());
  seeds.forEach((seed) => add(seed));
  const help = hint && element("p", { className: "note" }, prose(hint));
  const node = element("fieldset", {}, element("legend", {}, legend), help, items, slot, more);
  function read(pointer, slots) {
    slots.set(pointer, { slot, label: legend });
    const values = controls.map((control, index) => control.read(`${pointer}/${index}`, slots));
    return values.length ? values : undefined;
  }
  return { node, read };
}

export function clearFaults(root) {
  for (const slot of root.querySelectorAll(".error")) slot.replaceChildren();
  for (const input of root.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
}

/** Shows each fault by the nearest control that holds its pointer, and returns the rest. */
export function placeFaults(faults, slots) {
  const unplaced = [];
  let first;
  for (const fault of faults) {
    let pointer = fault.pointer;
    while (pointer && !slots.has(pointer)) pointer = pointer.slice(0, pointer.lastIndexOf("/"));
    if (!pointer) {
      unplaced.push(fault);
      continue;
    }
    const { slot, input, label } = slots.get(pointer);
    const named = label && pointer === fault.pointer && fault.detail.startsWith(pointer);
    const detail = named ? label + fault.detail.slice(pointer.length) : fault.detail;
    slot.append(...prose(detail), " ");
    if (input) input.ariaInvalid = "true";
    for (let fold = slot; (fold = fold.parentElement.closest("details")); ) fold.open = true;
    first ??= { slot, input };
  }
  first?.input?.focus({ preventScroll: true });
  first?.slot.scrollIntoView({ block: "center" });
  return unplaced;
}
