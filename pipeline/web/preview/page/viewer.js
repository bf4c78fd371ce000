// The picture and its before/after split.

import { byId, clamp, drag } from "./dom.js";
import { on, send } from "./link.js";

const SPLIT_KEYS = { ArrowLeft: -0.02, ArrowDown: -0.02, ArrowRight: 0.02, ArrowUp: 0.02, PageDown: -0.1, PageUp: 0.1, Home: -1, End: 1 };
const screen = byId("screen");
const picture = byId("picture");
const handle = byId("split");
const canvas = byId("canvas");
const context = canvas.getContext("2d", { alpha: false });

/** The source's size as a player shows it, which regions refer to, and the part on screen in fractions of it. */
export const source = { size: [1, 1], crop: [0, 0, 1, 1] };
let shownSize = [1, 1];

let split = 0.5;
let dragging = false;
let shown = null;
let drawing = Promise.resolve();

function requestView() {
  const [width, height] = [screen.clientWidth, screen.clientHeight].map((side) =>
    clamp(Math.round(side * devicePixelRatio), 1, 16384),
  );
  send("view", { view: document.hidden ? null : { width, height, split: dragging ? null : split } });
}

function fit() {
  const [width, height] = shownSize;
  screen.style.setProperty("--aspect", `${width} / ${height}`);
  const scale = Math.min(screen.clientWidth / width, screen.clientHeight / height);
  picture.style.width = `${Math.round(width * scale)}px`;
  picture.style.height = `${Math.round(height * scale)}px`;
}

function paint() {
  const { size: [width, height], before, after } = shown;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const afterStart = width - (after?.width ?? 0);
  const edge = clamp(Math.round(split * width), afterStart, before?.width ?? 0);
  if (after) context.drawImage(after, afterStart, 0);
  if (edge) context.drawImage(before, 0, 0, edge, height, 0, 0, edge, height);
}

function moveSplit(position) {
  split = clamp(position);
  handle.style.left = `${100 * split}%`;
  handle.setAttribute("aria-valuenow", Math.round(100 * split));
  picture.querySelector(".before").hidden = split < 0.1;
  picture.querySelector(".after").hidden = split > 0.9;
  if (shown) paint();
}

const decode = (jpeg) => (jpeg.length ? createImageBitmap(new Blob([jpeg], { type: "image/jpeg" })) : null);

function show(frame, [before, after]) {
  shown?.before?.close();
  shown?.after?.close();
  shown = { size: frame.size, before, after };
  if (picture.hidden || String([frame.sourceSize, frame.crop, frame.shownSize]) !== String([source.size, source.crop, shownSize])) {
    [source.size, source.crop, shownSize] = [frame.sourceSize, frame.crop, frame.shownSize];
    picture.hidden = false;
    fit();
    picture.dispatchEvent(new Event("reframed"));
  }
  paint();
  canvas.dispatchEvent(new CustomEvent("drawn", { detail: frame }));
}

on("frame", (frame) => {
  const decoded = Promise.all([decode(frame.before), decode(frame.after)]);
  drawing = drawing
    .then(async () => show(frame, await decoded))
    .catch(reportError)
    .then(() => send("drawn"));
});
on("catalog", requestView);

/** Where a pointer is, as fractions of the picture's width and height. */
function pointOf(event) {
  const box = picture.getBoundingClientRect();
  return [clamp((event.clientX - box.left) / box.width), clamp((event.clientY - box.top) / box.height)];
}

/** From fractions of the picture on screen to fractions of the whole source. */
export const inSource = (point) => point.map((value, axis) => source.crop[axis] + value * source.crop[axis + 2]);
export const sourcePointOf = (event) => inSource(pointOf(event));

export function toggleFullscreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else screen.requestFullscreen?.();
}

function setDragging(now) {
  dragging = now;
  requestView();
}

picture.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  const follow = (moved) => moveSplit(pointOf(moved)[0]);
  setDragging(true);
  follow(event);
  drag(picture, event, follow, () => setDragging(false));
});

handle.addEventListener("keydown", (event) => {
  if (!(event.key in SPLIT_KEYS)) return;
  event.preventDefault();
  moveSplit(split + SPLIT_KEYS[event.key]);
  requestView();
});

byId("fullscreen").addEventListener("click", toggleFullscreen);
document.addEventListener("visibilitychange", requestView);
new ResizeObserver(() => (fit(), requestView())).observe(screen);
moveSplit(split);
