// What the source is doing, and how well this tab keeps up.

import { byId, setText } from "./dom.js";
import { on } from "./link.js";
import { notify, setProblem } from "./messages.js";

/** Why the source failed, which outlasts the connection. */
let failure = "";

function setState(word, kind, explanation) {
  setText(byId("state"), word);
  byId("state").className = kind;
  setText(byId("veil"), explanation);
}

function setOffline(offline) {
  document.body.classList.toggle("offline", offline);
  for (const part of document.querySelectorAll("#panel, #transport, #files, #strip")) part.inert = offline;
}

on("status", (status) => {
  setOffline(false);
  setText(byId("source"), status.source);
  byId("source").title = status.source;
  document.title = `${status.name} – lumalift`;
  const word = status.state.match(/\w*/)[0];
  failure = word === "failed" ? status.state.slice("failed: ".length) : "";
  byId("settling").hidden = !status.settling;
  if (failure) setState(word, "trouble", failure);
  else if (status.trouble) setState(word, "trouble", status.state);
  else setState(word, status.held || word === "waiting" ? "" : "moving", byId("picture").hidden ? "Waiting for the first frame…" : "");
  setText(byId("fps"), status.fps === null ? "–" : `${status.fps.toFixed(0)} fps`);
  setText(byId("delay"), status.delay === null ? "–" : `${Math.round(1000 * status.delay)} ms`);
  setText(byId("drops"), String(status.drops));
  for (const [origin, text] of Object.entries(status.problems)) setProblem(origin, text);
});

on("notice", ({ text }) => notify(text));

on("offline", () => {
  setOffline(true);
  const stopped = `lumalift has stopped${failure ? `: ${failure}` : ", or cannot be reached"}.`;
  setState("offline", "trouble", `${stopped} This page carries on when the preview is started again.`);
});

on("silent", () => {
  setOffline(true);
  setState("offline", "trouble", "lumalift does not answer. This page carries on when it does.");
});

setOffline(true);
