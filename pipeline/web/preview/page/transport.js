// Pause, seek, step and marks, for files.

import { byId, clamp, exactTime, icon, setSlider, setText } from "./dom.js";
import { on, send } from "./link.js";

const SETTLE_MS = 500;
const button = byId("pause");
const slider = byId("seek");
let file = null;
let paused = null;
let soughtAt = -Infinity;
/** Until the sought frame comes, the slider stays where it was put. */
let awaitingSeek = false;
let pressed = false;

const end = () => Number(slider.max);

function showPosition(seconds) {
  setSlider(slider, seconds);
  const time = exactTime(slider.valueAsNumber);
  slider.setAttribute("aria-valuetext", time);
  setText(byId("clock"), file.duration ? `${time} / ${exactTime(end())}` : time);
}

function showPlace(place) {
  // Until a file that does not tell its length has played through, only the part seen is in reach.
  slider.max = Math.max(file.duration ? file.start + file.duration : end(), place?.time ?? 0);
  if (!place) return;
  setText(byId("frame"), `frame ${place.regular ? "" : "≈"}${place.number}`);
  if (!pressed && !awaitingSeek) showPosition(place.time);
}

function showMarks() {
  const { start, end: until } = file.marks;
  const marked = start !== null || until !== null;
  const share = (seconds) => clamp((seconds - file.start) / (end() - file.start));
  byId("marked").hidden = byId("clear-marks").hidden = !marked;
  byId("marked").style.setProperty("--from", share(start ?? 0));
  byId("marked").style.setProperty("--to", share(until ?? end()));
  setText(byId("marks"), marked ? `${exactTime(start ?? file.start)} to ${until === null ? "the end" : exactTime(Math.min(until, end()))}` : "");
}

function seek(seconds) {
  [soughtAt, awaitingSeek] = [performance.now(), true];
  showPosition(seconds);
  send("seek", { seconds });
}

export function togglePause() {
  if (file) send("pause", { paused: !paused });
}

/** While it plays, a step only pauses, on the frame that was meant. */
export function step(frames) {
  if (paused) send("step", { frames });
  else togglePause();
}

export const mark = (edge) => send("mark", { edge });
export const clearMarks = () => mark(null);

on("status", (status) => {
  if (status.file?.duration !== file?.duration) slider.max = 0;
  file = status.file;
  byId("transport").hidden = !file;
  if (!file) return;
  if (paused !== status.held) {
    paused = status.held;
    button.replaceChildren(icon(paused ? "play" : "pause"));
    button.setAttribute("aria-label", paused ? "Play" : "Pause");
    button.title = `${paused ? "Play" : "Pause"} (Space)`;
  }
  awaitingSeek &&= file.seeking || performance.now() - soughtAt < SETTLE_MS;
  slider.min = file.start;
  showPlace(file.place);
  showMarks();
});
on("frame", (frame) => file && paused && showPlace(frame.place));

button.addEventListener("click", togglePause);
byId("step-back").addEventListener("click", () => step(-1));
byId("step-on").addEventListener("click", () => step(1));
byId("mark-start").addEventListener("click", () => mark("start"));
byId("mark-end").addEventListener("click", () => mark("end"));
byId("clear-marks").addEventListener("click", () => (clearMarks(), byId("mark-start").focus()));
slider.addEventListener("input", () => seek(slider.valueAsNumber));
slider.addEventListener("pointerdown", () => (pressed = true));
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (pressed = false));
slider.addEventListener("keydown", (event) => {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction) return;
  event.preventDefault();
  seek(clamp(slider.valueAsNumber + direction * (event.shiftKey ? 0.1 : 1), file.start, end()));
});
