// The dialog that lists every stage.

import { byId, html, prose } from "./dom.js";
import { store } from "./store.js";

/** What people call the job, where a stage's summary has other words for it. */
const ALSO_KNOWN_AS = {
  exposure: "brighten brightness brighter lighten night",
  relight: "brighten brightness brighter lighten shadows backlit",
  denoise: "grain grainy noisy clean smooth",
  stretch: "dehaze defog mist levels contrast",
  saturation: "colorful vivid vibrance",
  "white-balance": "color tint temperature",
  scale: "resize resolution",
};
const dialog = byId("picker");
const search = byId("search");
const choices = byId("choices");
let onPicked;

function list() {
  const wanted = search.value.trim().toLowerCase();
  // The stages that presets use are the everyday ones, so they come first.
  const everyday = new Set(store.catalog.presets.flatMap(({ draft }) => draft.stages.map(({ name }) => name)));
  const rank = (name) => -4 * (name === wanted) - 2 * name.includes(wanted) - everyday.has(name) - Boolean(wanted && ALSO_KNOWN_AS[name]?.includes(wanted));
  const found = Object.entries(store.catalog.stages)
    .filter(([name, { summary }]) => `${name} ${summary} ${ALSO_KNOWN_AS[name] ?? ""}`.toLowerCase().includes(wanted))
    .sort(([one], [other]) => rank(one) - rank(other));
  choices.replaceChildren(
    ...found.map(([name, { summary }]) =>
      html(
        "button",
        { onclick: () => (dialog.close(), onPicked(name)) },
        html("span", {}, name),
        html("span", { class: "help" }, prose(summary)),
      ),
    ),
  );
}

export function pickStage(then) {
  onPicked = then;
  search.value = "";
  list();
  dialog.showModal();
}

dialog.addEventListener("keydown", (event) => {
  const stops = [search, ...choices.children];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) stops[stops.indexOf(event.target) + step]?.focus();
  else if (event.key === "Enter" && event.target === search) choices.firstChild?.click();
  else return;
  event.preventDefault();
});
search.addEventListener("input", list);
byId("picker-close").addEventListener("click", () => dialog.close());
