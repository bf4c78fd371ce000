// The picture and its before/after split.

import { byId, clamp, drag } from "./dom.js";
import { on, send } from "./link.js";
import { isPinching, pan, pointOf, setSize, view, zoomToFit } from "./zoom.js";

const SPLIT_KEYS = { ArrowLeft: -0.02, ArrowDown: -0.02, ArrowRight: 0.02, ArrowUp: 0.02, PageDown: -0.1, PageUp: 0.1, Home: -1, End: 1 };
/** From this magnification up, pixels are drawn as squares. */
const CRISP = 2;
const screen = byId("screen");
const picture = byId("picture");
const handle = byId("split");
const canvas = byId("canvas");
const context = canvas.getContext("2d", { alpha: false });

/** The source's size as a player shows it, which regions refer to, and the part on screen in fractions of it. */
export const source = { size: [1, 1], crop: [0, 0, 1, 1] };
/** What the chain makes of the source. */
let output = { size: [1, 1], crop: [0, 0, 1, 1] };

let split = 0.5;
let dragging = false;
let shown = null;
let drawing = Promise.resolve();
let fileIndex;

const devicePixels = (box) => [box.clientWidth, box.clientHeight].map((side) => clamp(Math.round(side * devicePixelRatio), 1, 16384));

function requestView() {
  const [width, height] = devicePixels(screen);
  const wanted = { width, height, split: dragging ? null : split, zoom: view.zoomed ? view.part : null };
  send("view", { view: document.hidden ? null : wanted });
}

/** The halves are placed by the part that they cover, so a zoom shows before the next frame comes. */
function paint() {
  const { size, part, before, after } = shown;
  const [width, height] = view.zoomed || part[2] * part[3] < 1 ? devicePixels(picture) : size;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const [left, top] = [width, height].map((side, axis) => (side * (part[axis] - view.part[axis])) / view.part[axis + 2]);
  const [across, down] = [width, height].map((side, axis) => (side * part[axis + 2]) / view.part[axis + 2] / size[axis]);
  const put = (half, start) => context.drawImage(half, left + start * across, top, half.width * across, half.height * down);
  const afterStart = size[0] - (after?.width ?? 0);
  if (part[2] * part[3] < 1) context.clearRect(0, 0, width, height);
  context.imageSmoothingEnabled = view.magnification < CRISP;
  if (after) put(after, afterStart);
  if (!before) return;
  context.save();
  context.beginPath();
  context.rect(0, 0, Math.max(Math.round(split * width), left + afterStart * across), height);
  context.clip();
  put(before, 0);
  context.restore();
}

function moveSplit(position) {
  split = clamp(position);
  handle.style.left = `${100 * split}%`;
  handle.setAttribute("aria-valuenow", Math.round(100 * split));
  picture.querySelector(".before").hidden = split < 0.1;
  picture.querySelector(".after").hidden = split > 0.9;
  if (shown) paint();
}

const decode = (bytes) => (bytes.length ? createImageBitmap(new Blob([bytes])) : null);

function show(frame, [before, after]) {
  shown?.before?.close();
  shown?.after?.close();
  shown = { size: frame.size, part: frame.part, before, after };
  if (picture.hidden || String([frame.sourceSize, frame.crop, frame.shownSize]) !== String([source.size, output.crop, output.size])) {
    [source.size, output] = [frame.sourceSize, { size: frame.shownSize, crop: frame.crop }];
    picture.hidden = false;
    setSize(output.size);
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
on("status", ({ playlist }) => {
  if (playlist?.index !== fileIndex) zoomToFit();
  fileIndex = playlist?.index;
});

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

function dragSplit(event) {
  const follow = (moved) => isPinching() || moveSplit(pointOf(moved)[0]);
  setDragging(true);
  if (event.pointerType !== "touch") follow(event); // a finger may be the first of a pinch
  drag(picture, event, follow, () => setDragging(false));
}

function dragPicture(event) {
  let last = event;
  function follow(moved) {
    if (moved.pointerId !== event.pointerId) return;
    if (!isPinching()) pan([moved.clientX - last.clientX, moved.clientY - last.clientY]);
    last = moved;
  }
  drag(picture, event, follow, () => {});
}

picture.addEventListener("pointerdown", (event) => {
  if (event.button || isPinching()) return;
  if (view.zoomed && !handle.contains(event.target)) dragPicture(event);
  else dragSplit(event);
});

picture.addEventListener("zoomed", () => {
  source.crop = view.part.map((value, at) => (at < 2 ? output.crop[at] + value * output.crop[at + 2] : value * output.crop[at]));
  if (shown) paint();
  requestView();
  picture.dispatchEvent(new Event("reframed"));
});

handle.addEventListener("keydown", (event) => {
  if (!(event.key in SPLIT_KEYS)) return;
  event.preventDefault();
  moveSplit(split + SPLIT_KEYS[event.key]);
  requestView();
});

byId("fullscreen").addEventListener("click", toggleFullscreen);
document.addEventListener("visibilitychange", requestView);
moveSplit(split);
