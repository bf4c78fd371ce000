// The grid of cameras. It asks for snapshots, as a browser keeps only six streams open to one server.

import { byId, html, setText } from "./dom.js";

const HEALTH_MS = 1000;
const PICTURE_MS = 125;
const TIMEOUT_MS = 5000;
const FIGURES = {
  Rate: (camera) => (camera.up ? `${Math.round(camera.fps)} fps` : "–"),
  Drops: (camera) => String(camera.drops),
  Brightness: (camera) => camera.brightness?.toFixed(0) ?? "–",
  Viewers: (camera) => String(camera.viewers),
};
const LINKS = { JPEG: "snapshot.jpg", MJPEG: "stream.mjpg", "H.264": "stream.ts" };

const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
let tiles = new Map();

function setState(pill, word, isGood) {
  setText(pill, word);
  pill.className = `state ${isGood ? "moving" : "trouble"}`;
}

class Tile {
  constructor(name) {
    this.path = `cameras/${name}/`;
    this.picture = html("img", { alt: `The picture of ${name}` });
    this.problem = html("p", { class: "problem" });
    this.state = html("span");
    this.values = Object.keys(FIGURES).map(() => html("dd"));
    const links = Object.entries(LINKS).map(([text, file]) => html("a", { href: this.path + file }, text));
    const figures = Object.keys(FIGURES).map((label, at) => html("div", {}, html("dt", {}, label), this.values[at]));
    this.element = html(
      "article",
      { "aria-label": name },
      html("div", { class: "screen" }, this.picture, this.problem),
      html("div", { class: "heading" }, html("h2", {}, name), this.state),
      html("dl", {}, figures),
      html("p", { class: "links" }, links),
    );
  }

  show(camera) {
    this.isUp = camera.up;
    this.element.classList.toggle("stale", !camera.up);
    this.state.title = camera.source ?? "";
    setState(this.state, camera.state, camera.up);
    setText(this.problem, camera.problem ?? "");
    Object.values(FIGURES).forEach((figure, at) => setText(this.values[at], figure(camera)));
    this.playing ??= this.play();
  }

  get isSeen() {
    const { top, bottom } = this.element.getBoundingClientRect();
    return !document.hidden && bottom > 0 && top < innerHeight;
  }

  async play() {
    while (this.element.isConnected) {
      await Promise.all([sleep(PICTURE_MS), this.isUp && this.isSeen && this.nextPicture()]);
    }
  }

  /** A picture that fails to load leaves the last one in place, until the state says why. */
  async nextPicture() {
    const next = html("img", { alt: this.picture.alt });
    next.src = `${this.path}snapshot.jpg?view=${byId("enhanced").checked ? "after" : "before"}&at=${Date.now()}`;
    try {
      await next.decode();
    } catch {
      return;
    }
    this.picture.replaceWith(next);
    this.picture = next;
  }
}

function showAll(cameras) {
  const names = Object.keys(cameras);
  if (String(names) !== String([...tiles.keys()])) {
    tiles = new Map(names.map((name) => [name, tiles.get(name) ?? new Tile(name)]));
    byId("grid").replaceChildren(...[...tiles.values()].map((tile) => tile.element));
  }
  tiles.forEach((tile, name) => tile.show(cameras[name]));
  const live = names.filter((name) => cameras[name].up).length;
  setState(byId("state"), `${live} of ${names.length} live`, live === names.length);
}

async function fetchCameras() {
  try {
    // `location` leaves out a login that was typed in the address, which `fetch` would refuse.
    const answer = await fetch(new URL("healthz", location.href), { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return (await answer.json()).cameras;
  } catch {
    return null;
  }
}

async function follow() {
  const cameras = await fetchCameras();
  document.body.classList.toggle("offline", !cameras);
  if (cameras) showAll(cameras);
  else {
    setState(byId("state"), "offline", false);
    tiles.forEach((tile) => (tile.isUp = false));
  }
  setTimeout(follow, HEALTH_MS);
}

follow();
