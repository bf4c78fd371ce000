// The dialog that lists every stage.

import { byId, html, prose } from "./dom.js";
import { store } from "./store.js";

const dialog = byId("picker");
const search = byId("search");
const choices = byId("choices");
let onPicked;

function list() {
  const wanted = search.value.trim().toLowerCase();
  // The stages that presets use are the everyday ones, so they come first.
  const everyday = new Set(store.catalog.presets.flatMap(({ draft }) => draft.stages.map(({ name }) => name)));
  const rank = (name) => -4 * (name === wanted) - 2 * name.includes(wanted) - everyday.has(name);
  const found = Object.entries(store.catalog.stages)
    .filter(([name, { summary }]) => `${name} ${summary}`.toLowerCase().includes(wanted))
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
