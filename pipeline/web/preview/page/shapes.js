// Regions on the picture: drawing, moving and reshaping them.

import { byId, drag, focusKey, rebuild, setText, svg } from "./dom.js";
import { allShapes, bounds, cornersOf, KINDS, moved, rectangle, regions, shapeFrom, shapesOf, stretched } from "./geometry.js";
import { edit, tweak, watch } from "./store.js";
import { inSource, source, sourcePointOf } from "./viewer.js";
import { view } from "./zoom.js";

const HINTS = {
  crop: "Drag over the part to keep, or zoom in on it and press Enter. Esc cancels.",
  rect: "Drag a rectangle, or press Enter to place one. Esc cancels.",
  polygon: "Click each corner, then the first again or Enter. Esc cancels.",
};
const PLACED = { rect: rectangle([0.3, 0.3], [0.7, 0.7]), polygon: [[0.5, 0.25], [0.7, 0.45], [0.62, 0.75], [0.38, 0.75], [0.3, 0.45]] };
const ARROWS = { ArrowLeft: [-0.01, 0], ArrowRight: [0.01, 0], ArrowUp: [0, -0.01], ArrowDown: [0, 0.01] };
const NEAR_PIXELS = 8;
const surface = byId("shapes");
const section = byId("regions");

/** The shape being drawn: { kind, form, corners, pointer, ended, use }. */
let pen = null;

const inView = (point) => point.map((value, axis) => (value - source.crop[axis]) / source.crop[axis + 2]);
const onScreen = (point) => inView(point).map((value, axis) => value * [surface.clientWidth, surface.clientHeight][axis]);
const difference = (point, from) => point.map((value, axis) => value - from[axis]);
const near = (point, other) => Math.hypot(...difference(onScreen(point), onScreen(other))) < NEAR_PIXELS;

function outline(corners, attributes, onCorner) {
  const points = corners.map(onScreen);
  const handles = points.map(([cx, cy], at) => svg("circle", { cx, cy, r: 5, onpointerdown: (event) => onCorner?.(event, at) }));
  return svg("g", attributes, svg("polygon", { points: points.join(" ") }), handles);
}

export function removeShape(kind, at) {
  edit(() => regions()[kind].splice(at, 1));
  focusKey(`draw-${kind}-rect`);
}

function editable(kind, shape, at) {
  const key = `shape-${kind}-${at}`;
  const form = shape.rect ? "rect" : "polygon";
  const corners = cornersOf(shape);
  const reshape = (changed) => tweak(key, () => (regions()[kind][at] = shapeFrom(form, changed)));

  function grab(event, cornersAt) {
    if (event.button) return;
    event.stopPropagation();
    event.preventDefault();
    focusKey(key);
    drag(surface, event, (pointer) => reshape(cornersAt(sourcePointOf(pointer))), draw);
  }
  function onkeydown(event) {
    if (event.key in ARROWS) reshape((event.shiftKey ? stretched : moved)(corners, ARROWS[event.key]));
    else if (event.key === "Delete" || event.key === "Backspace") removeShape(kind, at);
    else return;
    event.preventDefault();
  }
  const onpointerdown = (event) => {
    const start = sourcePointOf(event);
    grab(event, (point) => moved(corners, difference(point, start)));
  };
  const onCorner = (event, corner) =>
    grab(event, (point) => (form === "rect" ? rectangle(point, corners[(corner + 2) % 4]) : corners.with(corner, point)));
  const label = `${KINDS[kind]} ${at + 1}: arrows move, Shift and arrows resize, Delete removes`;
  return outline(corners, { class: kind, tabindex: 0, role: "application", "aria-label": label, "data-key": key, onpointerdown, onkeydown }, onCorner);
}

function draw() {
  const drawn = Object.keys(section.open ? KINDS : {}).flatMap((kind) =>
    shapesOf(kind).flatMap((shape, at) => (shape.mask ? [] : [editable(kind, shape, at)])),
  );
  if (pen?.corners.length) drawn.push(outline([...pen.corners, ...(pen.pointer ? [pen.pointer] : [])], { class: pen.kind }));
  rebuild(surface, drawn);
}

function setPen(next) {
  pen?.ended();
  pen = next;
  surface.classList.toggle("drawing", Boolean(pen));
  setText(byId("hint"), pen ? (HINTS[pen.kind] ?? HINTS[pen.form]) : "");
  draw();
}

export const stopDrawing = () => setPen(null);

/** `ended` is called when the shape is finished or given up. `use`, if given, takes the corners in place of the regions. */
export const startDrawing = (kind, form, ended, use) => setPen({ kind, form, corners: [], ended, use });

function finish(corners) {
  const { kind, form, use } = pen;
  stopDrawing();
  if (use) return use(corners);
  edit(() => {
    // Fractions survive a change of size, but shapes already given in pixels must keep their meaning.
    if (allShapes().every((shape) => shape.mask)) regions().units = "fraction";
    (regions()[kind] ??= []).push(shapeFrom(form, corners));
  });
  focusKey(`shape-${kind}-${shapesOf(kind).length - 1}`);
}

const placed = ({ kind, form }) => (kind === "crop" && view.zoomed ? rectangle([0, 0], [1, 1]) : PLACED[form]);

function dragRectangle(event) {
  const own = pen;
  const start = sourcePointOf(event);
  const follow = (pointer) => ((own.corners = rectangle(start, sourcePointOf(pointer))), draw());
  drag(surface, event, follow, () => {
    if (pen !== own || !own.corners.length) return;
    if (!near(...bounds(own.corners))) return finish(own.corners);
    own.corners = [];
    draw();
  });
}

function addCorner(point) {
  const { corners } = pen;
  const repeated = corners.length && (near(point, corners[0]) || near(point, corners.at(-1)));
  if (!repeated) corners.push(point);
  else if (corners.length >= 3) finish(corners);
  draw();
}

surface.addEventListener("pointerdown", (event) => {
  if (!pen || event.button) return;
  event.stopPropagation();
  event.preventDefault();
  if (pen.form === "rect") dragRectangle(event);
  else addCorner(sourcePointOf(event));
});

surface.addEventListener("pointermove", (event) => {
  if (pen?.form !== "polygon") return;
  pen.pointer = sourcePointOf(event);
  draw();
});

addEventListener("keydown", (event) => {
  if (pen && event.key === "Escape") stopDrawing();
  else if (pen && event.key === "Enter") finish(pen.corners.length >= 3 ? pen.corners : placed(pen).map(inSource));
  else return;
  event.preventDefault();
});

watch(draw);
byId("picture").addEventListener("reframed", draw);
section.addEventListener("toggle", stopDrawing);
new ResizeObserver(draw).observe(surface);
