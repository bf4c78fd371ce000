// Pause and seek, for files.

import { byId, clamp, clockTime, icon, setSlider, setText } from "./dom.js";
import { on, send } from "./link.js";

const SETTLE_MS = 500;
const button = byId("pause");
const slider = byId("seek");
let file = null;
let paused = null;
let soughtAt = -Infinity;
let pressed = false;

function showPosition(seconds) {
  setSlider(slider, seconds);
  const time = `${clockTime(seconds)}.${Math.floor(10 * seconds) % 10}`;
  slider.setAttribute("aria-valuetext", time);
  setText(byId("clock"), file.duration ? `${time} / ${clockTime(file.duration)}` : time);
}

function seek(seconds) {
  soughtAt = performance.now();
  showPosition(seconds);
  send("seek", { seconds });
}

export function togglePause() {
  if (file) send("pause", { paused: !paused });
}

on("status", (status) => {
  file = status.file;
  byId("transport").hidden = !file;
  if (!file) return;
  if (paused !== status.held) {
    paused = status.held;
    button.replaceChildren(icon(paused ? "play" : "pause"));
    button.setAttribute("aria-label", paused ? "Play" : "Pause");
    button.title = `${paused ? "Play" : "Pause"} (Space)`;
  }
  // Until a file that does not tell its length has played through, only the part seen is in reach.
  slider.max = file.duration ?? Math.max(file.position, slider.max);
  if (!pressed && performance.now() - soughtAt > SETTLE_MS) showPosition(file.position);
});

button.addEventListener("click", togglePause);
slider.addEventListener("input", () => seek(slider.valueAsNumber));
slider.addEventListener("pointerdown", () => (pressed = true));
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (pressed = false));
slider.addEventListener("keydown", (event) => {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction) return;
  event.preventDefault();
  seek(clamp(slider.valueAsNumber + direction * (event.shiftKey ? 0.1 : 1), 0, Number(slider.max)));
});
