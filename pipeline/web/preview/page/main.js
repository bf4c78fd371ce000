// Each module wires up its own part of the page. This one adds the keys that work everywhere, and connects.

import { snapshot, toggleRecording } from "./actions.js";
import "./chain.js";
import { toggleCropping } from "./crop.js";
import { moveBy } from "./files.js";
import "./job.js";
import { connect } from "./link.js";
import "./look.js";
import "./regions.js";
import "./scopes.js";
import "./status.js";
import { redo, undo } from "./store.js";
import { toggleStrip } from "./strip.js";
import { clearMarks, mark, step, togglePause } from "./transport.js";
import { toggleFullscreen } from "./viewer.js";
import { panByKey, view, zoomIn, zoomOut, zoomToFit, zoomToPixels } from "./zoom.js";

const SHORTCUTS = {
  " ": togglePause,
  s: snapshot,
  r: toggleRecording,
  f: toggleFullscreen,
  p: toggleStrip,
  c: toggleCropping,
  i: () => mark("start"),
  o: () => mark("end"),
  x: clearMarks,
  0: zoomToFit,
  1: zoomToPixels,
  "[": () => moveBy(-1),
  "]": () => moveBy(1),
};
/** These go on while the key is held. */
const REPEATING = { ",": () => step(-1), ".": () => step(1), "+": zoomIn, "=": zoomIn, "-": zoomOut };
const PANS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const TAKES_TEXT = "dialog, dialog *, input[type=text], input[type=number]";
const TAKES_SPACE = "button, summary, input[type=checkbox]";

function shortcutFor({ key, target, ctrlKey, metaKey, altKey, shiftKey, repeat, defaultPrevented }) {
  if (altKey || defaultPrevented || target.matches(TAKES_TEXT)) return null;
  if (ctrlKey || metaKey) return key.toLowerCase() === "z" && (shiftKey ? redo : undo);
  if (target.matches("select") || (key === " " && target.matches(TAKES_SPACE))) return null;
  if (key in PANS) return view.zoomed && !target.matches("input") && (() => panByKey(...PANS[key]));
  return REPEATING[key] ?? (!repeat && SHORTCUTS[key.toLowerCase()]);
}

addEventListener("keydown", (event) => {
  const action = shortcutFor(event);
  if (!action) return;
  event.preventDefault();
  action();
});

connect();
