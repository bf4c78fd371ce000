// A control for any setting, made from its JSON schema. The server judges the values.

import { clamp, focusKey, html, iconButton, prose, setSlider } from "./dom.js";
import { store, tweak } from "./store.js";

const SLIDER_STEPS = 200;
const WIDE_RANGE = 50;
const isNumber = (schema) => schema.type === "number" || schema.type === "integer";
const numberIn = (box) => (Number.isNaN(box.valueAsNumber) ? undefined : box.valueAsNumber);

// Each control is { inline, below, show }: elements beside and under the label, and how to display a value.

function toggle(schema, id, set) {
  const box = html("input", { ...id, type: "checkbox", role: "switch", onchange: () => set(box.checked) });
  return { inline: box, show: (value) => (box.checked = Boolean(value)) };
}

function menu(choices, schema, id, set) {
  const values = schema.default == null ? [undefined, ...choices] : choices;
  const label = (value) => (value === undefined ? "not set" : String(value).split(/[\\/]/).pop());
  const options = values.map((value) => html("option", {}, label(value)));
  const select = html("select", { ...id, onchange: () => set(values[select.selectedIndex]) }, options);
  return { inline: select, show: (value) => (select.selectedIndex = values.indexOf(value ?? undefined)) };
}

function numberBox(schema, attributes) {
  const step = schema.type === "integer" ? 1 : "any";
  return html("input", { type: "number", step, min: schema.minimum, max: schema.maximum, placeholder: "not set", ...attributes });
}

/** Maps a slider's steps to values. Where the default lies near the bottom of a wide range, that end is spread out. */
function sliderScale(schema) {
  const whole = schema.type === "integer";
  const margin = whole ? 1 : 0.01;
  const low = schema.minimum ?? schema.exclusiveMinimum + margin;
  const high = schema.maximum ?? schema.exclusiveMaximum - margin;
  const span = high - low;
  if (!(span > 0)) return null;
  const usual = schema.default ?? (span > WIDE_RANGE ? low + span / 100 : high);
  const share = (usual - low) / span;
  const power = share > 0 && share < 0.1 ? Math.log(share) / Math.log(0.4) : 1;
  const steps = whole && power === 1 ? span : SLIDER_STEPS;
  return {
    steps,
    position: (value) => steps * clamp((value - low) / span) ** (1 / power),
    value(position) {
      const exact = low + span * (position / steps) ** power;
      return clamp(whole ? Math.round(exact) : Number(exact.toPrecision(3)), low, high);
    },
  };
}

function number(schema, id, set, label) {
  const scale = sliderScale(schema);
  const box = numberBox(schema, { ...id, onchange: () => show(set(numberIn(box))) });
  const slider = scale && html("input", { type: "range", min: 0, max: scale.steps, "aria-label": label, "data-key": `${id.id}-slider` });
  slider?.addEventListener("input", () => show(set(scale.value(slider.valueAsNumber)), slider.value));
  function show(value, position = scale?.position(value ?? -Infinity)) {
    box.value = value ?? "";
    if (!slider) return;
    setSlider(slider, position);
    slider.setAttribute("aria-valuetext", value ?? "not set");
  }
  return { inline: box, below: slider, show };
}

function numbers(schema, id, set, label) {
  const show = (value) => boxes.forEach((box, at) => (box.value = value?.[at] ?? ""));
  const onchange = () => {
    const values = boxes.map(numberIn);
    if (values.every((value) => value === undefined)) show(set(undefined));
    else if (!values.includes(undefined)) set(values);
  };
  const boxes = schema.prefixItems.map((item, at) =>
    numberBox(item, { onchange, ...(at ? { "aria-label": `${label} ${at + 1}`, "data-key": `${id.id}-${at}` } : id) }),
  );
  return { inline: boxes, show };
}

/** Anything else is typed as in YAML, a list without its outer brackets. */
function text(schema, id, set) {
  const isList = schema.type === "array";
  function parse(typed) {
    try {
      return schema.type === "string" ? typed : JSON.parse(isList ? `[${typed}]` : typed);
    } catch {
      return typed;
    }
  }
  function show(value) {
    const written = typeof value === "object" && value ? JSON.stringify(value).replaceAll(",", ", ") : value;
    box.value = Array.isArray(value) ? written.slice(1, -1) : (written ?? "");
  }
  const onchange = () => show(set(box.value.trim() ? parse(box.value) : undefined));
  const box = html("input", { ...id, type: "text", spellcheck: "false", placeholder: "not set", onchange });
  return { below: box, show };
}

function controlFor(schema) {
  if (schema.enum) return menu.bind(null, schema.enum);
  if (schema.format === "path") return menu.bind(null, store.pictures);
  if (schema.type === "boolean") return toggle;
  if (isNumber(schema)) return number;
  return schema.prefixItems?.length <= 4 && schema.prefixItems.every(isNumber) ? numbers : text;
}

/** `key` is unique on the page. `owner()` is the object in the draft that holds the setting unless it is at its default. */
export function field(key, name, described, owner) {
  const kinds = described.anyOf?.filter(({ type }) => type !== "null");
  const schema = kinds?.length === 1 ? { ...kinds[0], ...described } : described;
  const label = name.replaceAll("_", " ");

  function current() {
    const value = owner()[name] ?? schema.default;
    row.classList.toggle("changed", name in owner());
    row.classList.toggle("unset", value == null);
    return value;
  }
  function set(value) {
    const isDefault = value === undefined || JSON.stringify(value) === JSON.stringify(schema.default);
    tweak(key, () => (isDefault ? delete owner()[name] : (owner()[name] = value)));
    return current();
  }

  const control = controlFor(schema)(schema, { id: key, "data-key": key, "aria-describedby": `${key}-help` }, set, label);
  const onclick = () => (control.show(set(undefined)), focusKey(key));
  const noPictures = schema.format === "path" && !store.pictures.length;
  const row = html(
    "div",
    { class: "field" },
    html(
      "div",
      { class: "heading" },
      html("label", { for: key, title: schema.allowed }, label),
      iconButton("undo", `Reset ${label}`, { class: "quiet reset", onclick }),
      control.inline,
    ),
    control.below,
    html("p", { class: "help", id: `${key}-help` }, prose(schema.description), noPictures && " Name it in the config file first."),
  );
  control.show(current());
  return row;
}
