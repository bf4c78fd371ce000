// Between a config's shapes, in its own units, and corners as fractions of the picture.

import { clamp } from "./dom.js";
import { store } from "./store.js";
import { source } from "./viewer.js";

export const KINDS = { apply: "Enhance only here", measure: "Measure only here", ignore: "Do not measure here" };
const SMALLEST_SIDE = 0.005;

export const regions = () => (store.draft.settings.regions ??= {});
export const shapesOf = (kind) => store.draft?.settings.regions?.[kind] ?? [];
export const allShapes = () => Object.keys(KINDS).flatMap(shapesOf);
export const inFractions = () => store.draft.settings.regions?.units === "fraction";
const extent = () => (inFractions() ? [1, 1] : source.size);

export function rectangle([x, y], [otherX, otherY]) {
  return [[x, y], [otherX, y], [otherX, otherY], [x, otherY]];
}

export function cornersOf({ rect, polygon }) {
  const points = polygon ?? rectangle(rect, [rect[0] + rect[2], rect[1] + rect[3]]);
  return points.map((point) => point.map((value, axis) => value / extent()[axis]));
}

/** The lowest and the highest corner of the box around `corners`. */
export const bounds = (corners) =>
  [Math.min, Math.max].map((extreme) => [0, 1].map((axis) => extreme(...corners.map((point) => point[axis]))));

/** `form` is "rect" or "polygon". */
export function shapeFrom(form, corners) {
  const inUnits = (point) => point.map((value, axis) => Number((value * extent()[axis]).toFixed(inFractions() ? 4 : 1)));
  if (form === "polygon") return { polygon: corners.map(inUnits) };
  const [low, high] = bounds(corners);
  return { rect: [...inUnits(low), ...inUnits(high.map((value, axis) => Math.max(value - low[axis], SMALLEST_SIDE)))] };
}

/** Moved by `shift`, but no further out of the picture. */
export function moved(corners, shift) {
  const [low, high] = bounds(corners);
  const allowed = shift.map((step, axis) => clamp(step, Math.min(-low[axis], 0), Math.max(1 - high[axis], 0)));
  return corners.map((point) => point.map((value, axis) => value + allowed[axis]));
}

/** With its right and bottom edges moved by `shift`. */
export function stretched(corners, shift) {
  const [low, high] = bounds(corners);
  const gains = shift.map((step, axis) => Math.max(high[axis] - low[axis] + step, SMALLEST_SIDE) / (high[axis] - low[axis] || 1));
  return corners.map((point) => point.map((value, axis) => clamp(low[axis] + (value - low[axis]) * gains[axis])));
}
