// Each module wires up its own part of the page. This one adds the keys that work everywhere, and connects.

import { snapshot, toggleRecording } from "./actions.js";
import "./chain.js";
import { connect } from "./link.js";
import "./look.js";
import "./regions.js";
import "./scopes.js";
import "./status.js";
import { redo, undo } from "./store.js";
import { togglePause } from "./transport.js";
import { toggleFullscreen } from "./viewer.js";

const SHORTCUTS = { " ": togglePause, s: snapshot, r: toggleRecording, f: toggleFullscreen };
const TAKES_TEXT = "dialog *, input[type=text], input[type=number]";
const TAKES_SPACE = "button, summary, input[type=checkbox]";

function shortcutFor({ key, target, ctrlKey, metaKey, altKey, shiftKey, repeat }) {
  if (altKey || target.matches(TAKES_TEXT)) return null;
  if (ctrlKey || metaKey) return key.toLowerCase() === "z" && (shiftKey ? redo : undo);
  if (repeat || target.matches("select") || (key === " " && target.matches(TAKES_SPACE))) return null;
  return SHORTCUTS[key.toLowerCase()];
}

addEventListener("keydown", (event) => {
  const action = shortcutFor(event);
  if (!action) return;
  event.preventDefault();
  action();
});

connect();
