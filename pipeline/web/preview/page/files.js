// Moving between the files of a folder.

import { byId, html } from "./dom.js";
import { on, send } from "./link.js";

const menu = byId("file");
let shown = null;

/** The nearest file that opens, in that direction. */
function neighbour(direction) {
  const options = [...menu.options].filter(({ index, disabled }) => !disabled && (index - menu.selectedIndex) * direction > 0);
  return options.at(direction > 0 ? 0 : -1);
}

export function moveBy(direction) {
  const option = neighbour(direction);
  if (!option) return;
  option.selected = true;
  send("open", { index: option.index });
}

on("catalog", ({ files }) => {
  shown = null;
  menu.replaceChildren(...files.map((name) => html("option", {}, name)));
  byId("files").hidden = !files.length;
});

on("status", ({ playlist }) => {
  if (!playlist || JSON.stringify(playlist) === shown) return;
  shown = JSON.stringify(playlist);
  for (const index of playlist.broken) menu.options[index].disabled = true;
  menu.selectedIndex = playlist.index;
  byId("previous-file").setAttribute("aria-disabled", !neighbour(-1));
  byId("next-file").setAttribute("aria-disabled", !neighbour(1));
});

menu.addEventListener("change", () => send("open", { index: menu.selectedIndex }));
byId("previous-file").addEventListener("click", () => moveBy(-1));
byId("next-file").addEventListener("click", () => moveBy(1));
