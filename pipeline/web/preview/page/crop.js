// Drawing a crop, which becomes the chain's first stage.

import { byId } from "./dom.js";
import { bounds } from "./geometry.js";
import { startDrawing, stopDrawing } from "./shapes.js";
import { edit, store, watch } from "./store.js";

const button = byId("crop");
const press = (pressed) => button.setAttribute("aria-pressed", pressed);
const isCrop = ({ name }) => name === "crop";
const uncropped = (stages) => stages.filter((stage) => !isCrop(stage));

/** The corners are fractions of the whole source, so this crop takes the place of any other. */
function cropTo(corners) {
  const [low, high] = bounds(corners);
  const rect = [...low, ...high.map((value, axis) => value - low[axis])].map((value) => Number(value.toFixed(5)));
  edit((draft) => (draft.stages = [{ name: "crop", params: { rect, units: "fraction" }, bypass: false }, ...uncropped(draft.stages)]));
}

export function toggleCropping() {
  if (button.getAttribute("aria-pressed") === "true") return stopDrawing();
  startDrawing("crop", "rect", () => press(false), cropTo);
  press(true);
}

button.addEventListener("click", toggleCropping);
byId("uncrop").addEventListener("click", () => (edit((draft) => (draft.stages = uncropped(draft.stages))), byId("strength").focus()));
// A crop stays when the file changes, so it is stated beside the button that saves.
watch(() => (byId("cropped").hidden = !store.draft.stages.some(isCrop)));
