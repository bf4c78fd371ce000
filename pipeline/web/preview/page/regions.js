// The list of regions in the panel.

import { byId, html, iconButton, rebuild, setText } from "./dom.js";
import { field } from "./fields.js";
import { allShapes, inFractions, KINDS, regions, shapesOf } from "./geometry.js";
import { removeShape, startDrawing, stopDrawing } from "./shapes.js";
import { store, watch } from "./store.js";

const FORMS = { rect: "rectangle", polygon: "polygon" };

function describe({ rect, polygon, mask }) {
  if (mask) return `Mask ${mask.split(/[\\/]/).pop()}`;
  if (polygon) return `Polygon, ${polygon.length} corners`;
  const [x, y, width, height] = rect.map((value) => (inFractions() ? `${Math.round(100 * value)}%` : Math.round(value)));
  return `Rectangle, ${width} × ${height} at ${x}, ${y}`;
}

function penButton(kind, form) {
  const press = (pressed) => button.setAttribute("aria-pressed", pressed);
  function onclick() {
    if (button.getAttribute("aria-pressed") === "true") return stopDrawing();
    startDrawing(kind, form, () => press(false));
    press(true);
  }
  const label = `${KINDS[kind]}: draw a ${FORMS[form]}`;
  const button = iconButton(form, label, { "aria-pressed": "false", "data-key": `draw-${kind}-${form}`, onclick });
  return button;
}

function group(kind, schema) {
  const heading = html("div", { class: "heading" }, html("h3", {}, KINDS[kind]), Object.keys(FORMS).map((form) => penButton(kind, form)));
  return html("div", { class: `region-list ${kind}`, title: schema.description }, heading, html("ul", { id: `list-${kind}` }));
}

function row(kind, shape, at) {
  const text = describe(shape);
  return html("li", { class: "heading" }, html("span", {}, text), iconButton("close", `Remove ${text}`, { onclick: () => removeShape(kind, at) }));
}

watch((rebuilt) => {
  if (rebuilt) {
    const { properties } = store.catalog.settings.regions;
    const others = Object.keys(properties).filter((name) => !(name in KINDS) && name !== "units");
    rebuild(byId("region-lists"), [
      ...Object.keys(KINDS).map((kind) => group(kind, properties[kind])),
      ...others.map((name) => field(`regions-${name}`, name, properties[name], regions)),
    ]);
  }
  for (const kind of Object.keys(KINDS)) {
    byId(`list-${kind}`).replaceChildren(...shapesOf(kind).map((shape, at) => row(kind, shape, at)));
  }
  setText(byId("region-count"), allShapes().length ? `${allShapes().length} set` : "whole picture");
});
