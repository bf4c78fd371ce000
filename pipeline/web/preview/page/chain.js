// The list of stages: add, remove, reorder, bypass and adjust.

import { byId, focusKey, html, icon, iconButton, prose, rebuild, setText } from "./dom.js";
import { field } from "./fields.js";
import { pickStage } from "./picker.js";
import { edit, store, watch } from "./store.js";

const list = byId("stages");
const unfolded = new Set();
let draggedFrom = null;

/** A name for a card that outlasts reordering, undo and a reloaded file. */
function keyOf(at) {
  const { stages } = store.draft;
  return `${stages[at].name}-${stages.slice(0, at).filter(({ name }) => name === stages[at].name).length}`;
}

function move(from, to) {
  if (to >= 0 && to < store.draft.stages.length && to !== from) {
    edit(({ stages }) => stages.splice(to, 0, ...stages.splice(from, 1)));
  }
}

function remove(at) {
  unfolded.delete(keyOf(at));
  edit(({ stages }) => stages.splice(at, 1));
  focusKey(at < store.draft.stages.length ? `${keyOf(at)}-name` : "add");
}

function add(name) {
  edit(({ stages }) => {
    stages.push({ name, params: {}, bypass: false });
    unfolded.add(keyOf(stages.length - 1));
  });
  focusKey(`${keyOf(store.draft.stages.length - 1)}-name`);
  list.lastChild.scrollIntoView({ block: "nearest" });
}

function body(stage, key) {
  const { summary, fields } = store.catalog.stages[stage.name];
  const control = (name) => field(`${key}-param-${name}`, name, fields[name], () => stage.params);
  const overrides = store.catalog.common.filter((name) => name !== "strength");
  const own = Object.keys(fields).filter((name) => !store.catalog.common.includes(name));
  return html(
    "div",
    { class: "body" },
    html("p", { class: "help" }, prose(summary)),
    ["strength", ...own].map(control),
    html(
      "details",
      { open: overrides.some((name) => name in stage.params) },
      html("summary", {}, icon("more"), "Overrides for this stage"),
      overrides.map(control),
    ),
  );
}

function dropTarget(at) {
  const mark = (card, on) => card.classList.toggle(at < draggedFrom ? "drop-above" : "drop-below", on && at !== draggedFrom);
  return {
    ondragover(event) {
      if (draggedFrom === null) return;
      event.preventDefault();
      mark(event.currentTarget, true);
    },
    ondragleave: (event) => mark(event.currentTarget, false),
    ondrop(event) {
      event.preventDefault();
      move(draggedFrom, at);
      draggedFrom = null;
    },
  };
}

const digest = (params) => Object.entries(params).map(([name, value]) => `${name.replaceAll("_", " ")} ${value}`).join(", ");

function card(stage, at) {
  const key = keyOf(at);
  const open = unfolded.has(key);
  const button = (picture, label, onclick) => iconButton(picture, label, { "data-key": `${key}-${picture}`, onclick });
  const heading = html(
    "div",
    {
      class: "heading",
      draggable: "true",
      ondragstart(event) {
        draggedFrom = at;
        event.dataTransfer.setData("text/plain", stage.name);
        heading.parentNode.classList.add("dragged");
      },
      ondragend: () => ((draggedFrom = null), draw()),
    },
    html("input", {
      type: "checkbox",
      role: "switch",
      checked: !stage.bypass,
      "aria-label": `Run ${stage.name}`,
      title: "Switch off to bypass this stage",
      "data-key": `${key}-run`,
      onchange: () => edit(() => (stage.bypass = !stage.bypass)),
    }),
    html(
      "button",
      {
        class: "name",
        "aria-label": stage.name,
        "aria-expanded": String(open),
        "data-key": `${key}-name`,
        onclick: () => (open ? unfolded.delete(key) : unfolded.add(key), draw()),
      },
      icon("more"),
      stage.name,
      !open && html("span", { class: "help" }, digest(stage.params)),
    ),
    button("up", `Move ${stage.name} up`, () => move(at, at - 1)),
    button("down", `Move ${stage.name} down`, () => move(at, at + 1)),
    button("close", `Remove ${stage.name}`, () => remove(at)),
  );
  return html("li", { class: stage.bypass ? "stage bypassed" : "stage", ...dropTarget(at) }, heading, open && body(stage, key));
}

const draw = () => rebuild(list, store.draft.stages.map(card));

watch((rebuilt) => {
  if (rebuilt) draw();
  const count = store.draft.stages.length;
  setText(byId("stage-count"), `${count} ${count === 1 ? "stage" : "stages"}${count > 1 ? ", run from the top" : ""}`);
});
byId("add").addEventListener("click", () => pickStage(add));
