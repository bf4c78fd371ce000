// The chain as this tab has edited it, with its undo history. The server runs the last valid one.

import { on, send } from "./link.js";
import { setProblem } from "./messages.js";

const GESTURE_MS = 600;
const UNDO_STEPS = 200;

export const store = { catalog: null, draft: null, file: null, pictures: [], past: [], future: [] };

const watchers = [];
let lastTweak = { key: null, at: 0 };
let awaitingAnswer = false;
let unsent = false;

/** `watcher(rebuilt)` hears every change. Unless `rebuilt`, only a value changed, in its own control. */
export const watch = (watcher) => watchers.push(watcher);
const announce = (rebuilt) => watchers.forEach((watcher) => watcher(rebuilt));

/** One edit travels at a time, so that a dragged slider builds up no queue. */
function submit() {
  unsent = awaitingAnswer;
  if (!awaitingAnswer) send("edit", { draft: store.draft });
  awaitingAnswer = true;
}

function remember() {
  store.past = [...store.past.slice(-UNDO_STEPS), structuredClone(store.draft)];
  store.future = [];
  lastTweak = { key: null, at: 0 };
}

/** Changes which stages or regions there are. */
export function edit(change) {
  remember();
  change(store.draft);
  submit();
  announce(true);
}

/** Changes a value. A quick run of tweaks with one `key` is one step to undo. */
export function tweak(key, change) {
  if (key !== lastTweak.key || performance.now() - lastTweak.at > GESTURE_MS) remember();
  lastTweak = { key, at: performance.now() };
  change(store.draft);
  submit();
  announce(false);
}

function travel(from, to) {
  if (!from.length) return;
  to.push(store.draft);
  store.draft = from.pop();
  lastTweak = { key: null, at: 0 };
  submit();
  announce(true);
}

export const undo = () => travel(store.past, store.future);
export const redo = () => travel(store.future, store.past);

on("catalog", (catalog) => {
  store.catalog = catalog;
  awaitingAnswer = unsent = false;
});

on("chain", ({ draft, file, pictures }) => {
  Object.assign(store, { file, pictures });
  if (awaitingAnswer) return; // this tab's edit has crossed the message, and wins
  if (store.draft && JSON.stringify(draft) !== JSON.stringify(store.draft)) remember();
  store.draft = draft;
  setProblem("edit", "");
  announce(true);
});

on("edited", ({ problem }) => {
  awaitingAnswer = false;
  setProblem("edit", problem);
  if (unsent) submit();
});
