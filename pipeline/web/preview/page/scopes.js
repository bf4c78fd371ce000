// The two histograms and the tone curve.

import { byId, setText } from "./dom.js";
import { on } from "./link.js";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const [MUTED, ACCENT, LINE] = ["--muted", "--accent", "--line"].map(colour);
let latest = null;

/** Clears a canvas to a grid, and returns a function that draws values on 0..1 across it. */
function plotter(id, rows) {
  const canvas = byId(id);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.fillStyle = LINE;
  for (let line = 0; line <= 4; line++) {
    context.fillRect(Math.round((line * (width - 1)) / 4), 0, 1, height);
    if (rows || line === 4) context.fillRect(0, Math.round((line * (height - 1)) / 4), width, 1);
  }
  return (values, style, { filled = false, weight = 1 } = {}) => {
    const margin = weight * devicePixelRatio;
    context.beginPath();
    values.forEach((value, at) => context.lineTo((at * width) / (values.length - 1), height - margin / 2 - value * (height - margin)));
    Object.assign(context, { strokeStyle: style, fillStyle: style, lineWidth: margin, lineJoin: "round" });
    if (!filled) return context.stroke();
    context.lineTo(width, height);
    context.lineTo(0, height);
    context.fill();
  };
}

function drawHistogram(side, counts, style) {
  // Square roots keep a thin tail visible beside the spike of a black sky.
  const peak = Math.max(...counts, 1);
  const heights = counts.flatMap((count) => Array(2).fill(Math.sqrt(count / peak)));
  plotter(`histogram-${side}`, false)(heights, style, { filled: true });
  const total = counts.reduce((sum, count) => sum + count, 0) || 1;
  const mean = counts.reduce((sum, count, level) => sum + count * level, 0) / total;
  setText(byId(`mean-${side}`), `mean ${Math.round(mean)}`);
}

function draw() {
  if (!latest) return;
  drawHistogram("before", latest.before, MUTED);
  drawHistogram("after", latest.after, ACCENT);
  const plot = plotter("curve", true);
  plot([0, 1], MUTED, { weight: 0.5 });
  plot(latest.curve, ACCENT, { weight: 2 });
}

on("frame", ({ scopes }) => {
  if (!scopes) return;
  latest = scopes;
  requestAnimationFrame(draw);
});
new ResizeObserver(draw).observe(byId("scopes"));
