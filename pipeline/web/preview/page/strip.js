// Every preset on the frame at hand, to choose by eye.

import { byId, html } from "./dom.js";
import { on } from "./link.js";
import { choosePreset, keptOf } from "./look.js";
import { setProblem } from "./messages.js";
import { store, watch } from "./store.js";
import { view } from "./zoom.js";

/** After each strip the server rests this many times as long as it worked, so that playing stays smooth. */
const REST = { asked: 0.5, playing: 8 };
const strip = byId("strip");
const toggle = byId("compare");
let held = false;
let fileIndex;
let frame = null;
let shown = null;
let busy = false;
let askedAt = 0;
let took = 0;

function tile({ name, summary }) {
  const attributes = { title: summary.replaceAll("`", ""), "data-preset": name, onclick: () => choosePreset(name) };
  return html("button", attributes, html("canvas", { width: 16, height: 9 }), name);
}

async function paint(response) {
  if (!response.ok) throw new Error(await response.text());
  const all = await createImageBitmap(await response.blob());
  const canvases = strip.querySelectorAll("canvas");
  const [width, height] = [all.width, all.height / canvases.length];
  canvases.forEach((canvas, at) => Object.assign(canvas, { width, height }).getContext("2d").drawImage(all, 0, -at * height));
  all.close();
}

async function refresh() {
  if (strip.hidden || document.hidden || busy || !frame) return;
  const zoom = JSON.stringify(view.zoomed ? view.part : null);
  const wanted = { frame: String(frame), choices: JSON.stringify([fileIndex, zoom, keptOf(store.draft)]) };
  const sameChoices = wanted.choices === shown?.choices;
  if (sameChoices && wanted.frame === shown.frame) return;
  if (performance.now() < askedAt + took * (1 + REST[sameChoices && !held ? "playing" : "asked"])) return;
  [busy, shown, askedAt] = [true, wanted, performance.now()];
  try {
    await paint(await fetch(`presets.jpg?${new URLSearchParams({ zoom })}`));
    setProblem("strip", "");
  } catch (error) {
    setProblem("strip", `The presets cannot be compared: ${error.message}`);
  }
  [busy, took] = [false, performance.now() - askedAt];
}

export function toggleStrip() {
  strip.hidden = !strip.hidden;
  toggle.setAttribute("aria-expanded", !strip.hidden);
  setProblem("strip", "");
  [shown, took] = [null, 0];
  refresh();
  if (!strip.hidden) (strip.querySelector("[aria-pressed=true]") ?? strip.firstChild)?.focus();
}

on("catalog", ({ presets }) => ((shown = null), strip.replaceChildren(...presets.map(tile))));
on("frame", ({ number, crop }) => (frame = [number, crop]));
on("status", (status) => ((held = status.held), (fileIndex = status.playlist?.index), refresh()));
watch(() => {
  for (const button of strip.children) button.setAttribute("aria-pressed", button.dataset.preset === byId("preset").value);
});
toggle.addEventListener("click", toggleStrip);
strip.addEventListener("keydown", (event) => {
  const side = { ArrowLeft: "previousSibling", ArrowRight: "nextSibling" }[event.key];
  if (!side) return;
  event.preventDefault();
  event.target[side]?.focus();
});
