// Small helpers for building elements. Text only ever goes in as text.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const icon = (name) => svg("svg", { class: "icon" }, svg("use", { href: `#i-${name}` }));

/** Help text, with what stands in backticks set as code. */
export const prose = (text = "") => text.split("`").map((part, at) => (at % 2 ? html("code", {}, part) : part));

export const iconButton = (name, label, attributes) =>
  html("button", { class: "quiet", "aria-label": label, title: label, ...attributes }, icon(name));

/** Screen readers announce every write to a live region, changed or not. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Moves a slider, if `value` is given, and colours its track up to the thumb. */
export function setSlider(slider, value = slider.value) {
  slider.value = value;
  slider.style.setProperty("--fill", `${(100 * (slider.value - slider.min)) / (slider.max - slider.min)}%`);
}

export const focusKey = (key) => document.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus();

/** Replaces the children, and hands the focus on to the new element with the same `data-key`. */
export function rebuild(parent, children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...children);
  if (key) focusKey(key);
}

/** Follows a pressed pointer until it is released. */
export function drag(surface, event, move, done) {
  const listening = new AbortController();
  const { signal } = listening;
  surface.setPointerCapture(event.pointerId);
  surface.addEventListener("pointermove", move, { signal });
  for (const type of ["pointerup", "pointercancel"]) {
    surface.addEventListener(type, () => (listening.abort(), done()), { signal });
  }
}

/** To the millisecond, as --start takes it. */
export function exactTime(seconds) {
  const milliseconds = Math.max(Math.round(1000 * seconds), 0);
  return `${clockTime(milliseconds / 1000)}.${String(milliseconds % 1000).padStart(3, "0")}`;
}

export function clockTime(seconds) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const minutes = Math.floor(seconds / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`}:${two(seconds % 60)}`;
}
