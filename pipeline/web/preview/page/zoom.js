// Which part of the picture is on screen, and the wheel, pinch and keys that choose it.

import { byId, clamp, setText } from "./dom.js";

const STEP = Math.SQRT2;
const PAN_SHARE = 0.1;
const MAX_MAGNIFICATION = 32;
/** Doublings for each unit of a wheel's pixels, lines and pages. A touchpad's pinch comes as a wheel with Ctrl. */
const WHEEL_RATES = [1 / 240, 1 / 6, 1];
const PINCH_RATE = 1 / 70;
const screen = byId("screen");
const picture = byId("picture");

/** `part` is left, top, width and height in fractions. `magnification` is device pixels to one of the picture's. */
export const view = { part: [0, 0, 1, 1], zoomed: false, magnification: 1 };
let size = [1, 1];
/** 1 fits the screen. */
let factor = 1;
let centre = [0.5, 0.5];

const room = () => [screen.clientWidth, screen.clientHeight];
const fitting = () => Math.min(...room().map((side, axis) => side / size[axis])) || 1;
const actualSize = () => 1 / (fitting() * devicePixelRatio);

/** Where a pointer is, as fractions of the picture's box on screen. */
export function pointOf({ clientX, clientY }) {
  const box = picture.getBoundingClientRect();
  return [clamp((clientX - box.left) / box.width), clamp((clientY - box.top) / box.height)];
}

function layOut() {
  const whole = size.map((side) => side * fitting() * factor);
  const box = whole.map((side, axis) => Math.min(side, room()[axis]) || 1);
  const extent = box.map((side, axis) => (factor === 1 ? 1 : Math.min(side / whole[axis], 1)));
  centre = centre.map((value, axis) => clamp(value, extent[axis] / 2, 1 - extent[axis] / 2));
  view.part = [...centre.map((value, axis) => Math.max(value - extent[axis] / 2, 0)), ...extent];
  view.zoomed = factor > 1;
  view.magnification = factor / actualSize();
  [picture.style.width, picture.style.height] = box.map((side) => `${Math.round(side)}px`);
  picture.classList.toggle("zoomed", view.zoomed);
  setText(byId("zoom-level"), factor === 1 ? "Fit" : `${Math.round(100 * view.magnification)}%`);
  picture.dispatchEvent(new Event("zoomed"));
}

/** `anchor`, in fractions of the box, stays where it is on screen. */
function zoomTo(wanted, anchor = [0.5, 0.5]) {
  const box = picture.getBoundingClientRect();
  const fromMiddle = anchor.map((value, axis) => (value - 0.5) * [box.width, box.height][axis]);
  const before = factor;
  factor = clamp(wanted, Math.min(actualSize(), 1), Math.max(MAX_MAGNIFICATION * actualSize(), STEP ** 4));
  if (Math.abs(factor - 1) < 0.01) factor = 1;
  centre = centre.map((value, axis) => value + (fromMiddle[axis] / (size[axis] * fitting())) * (1 / before - 1 / factor));
  layOut();
}

const zoomBy = (ratio, anchor) => zoomTo(Math.max(factor * ratio, Math.min(factor, 1)), anchor);
export const zoomIn = () => zoomBy(STEP);
export const zoomOut = () => zoomBy(1 / STEP);
export const zoomToFit = () => zoomTo(1);
export const zoomToPixels = () => zoomTo(actualSize());

/** Moves the picture by so many CSS pixels. */
export function pan(shift) {
  centre = centre.map((value, axis) => value - shift[axis] / (size[axis] * fitting() * factor));
  layOut();
}

export const panByKey = (across, down) => pan([-across * PAN_SHARE * picture.clientWidth, -down * PAN_SHARE * picture.clientHeight]);

/** A picture of another size starts whole. */
export function setSize(next) {
  [size, factor] = [next, 1];
  screen.style.setProperty("--aspect", size.join(" / "));
  layOut();
}

const fingers = new Map();
export const isPinching = () => fingers.size > 1;

function grip() {
  const [one, other] = fingers.values();
  const [clientX, clientY] = ["clientX", "clientY"].map((axis) => (one[axis] + other[axis]) / 2);
  return { clientX, clientY, width: Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1 };
}

screen.addEventListener("pointerdown", (event) => event.pointerType === "touch" && fingers.set(event.pointerId, event), true);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => fingers.delete(event.pointerId), true);
screen.addEventListener("pointermove", (event) => {
  if (!fingers.has(event.pointerId)) return;
  const before = isPinching() && grip();
  fingers.set(event.pointerId, event);
  if (!before) return;
  const after = grip();
  zoomBy(after.width / before.width, pointOf(before));
  pan([after.clientX - before.clientX, after.clientY - before.clientY]);
});

screen.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const doublings = -event.deltaY * (event.ctrlKey ? PINCH_RATE : WHEEL_RATES[event.deltaMode]);
    zoomBy(2 ** clamp(doublings, -2, 2), pointOf(event));
  },
  { passive: false },
);

byId("zoom-in").addEventListener("click", zoomIn);
byId("zoom-out").addEventListener("click", zoomOut);
byId("zoom-level").addEventListener("click", () => (factor === 1 ? zoomToPixels() : zoomToFit()));
new ResizeObserver(layOut).observe(screen);
