// "Enhance this file" and "Stack these frames", and the card that follows their job.

import { byId, clamp, clockTime, setText } from "./dom.js";
import { on, send } from "./link.js";
import { notify } from "./messages.js";
import { source } from "./viewer.js";

const VERBS = { enhance: "Enhancing", stack: "Stacking" };
const card = byId("job");
const [enhance, stack, cancel] = ["enhance", "stack", "cancel"].map(byId);
let previous = null;
let dismissed = null;
/** Whether this tab began the job. */
let asked = false;

const isWhole = () => source.crop[2] * source.crop[3] > 0.9999;

function headline({ kind, state, share }) {
  if (state === "running") return `${VERBS[kind]}… ${share === null ? "" : `${Math.floor(100 * share)}%`}`;
  return { done: "Saved", cancelled: "Cancelled; nothing was saved", failed: "Nothing was saved" }[state];
}

function showJob(job) {
  const [running, done] = [job.state === "running", job.state === "done"];
  const hadFocus = document.activeElement === cancel;
  card.className = job.state;
  setText(byId("job-title"), headline(job));
  setText(byId("job-left"), running && job.secondsLeft !== null ? `${clockTime(Math.ceil(job.secondsLeft))} left` : "");
  if (job.share === null) byId("job-progress").removeAttribute("value");
  else byId("job-progress").value = job.share;
  setText(byId("job-name"), running || done ? job.name : "");
  setText(byId("job-note"), done ? [`In ${job.folder}`, job.note].filter(Boolean).join("\n") : job.note);
  setText(byId("command"), job.command);
  byId("job-progress").hidden = cancel.hidden = !running;
  byId("job-close").hidden = running;
  byId("job-command").hidden = !(running || done);
  byId("download").hidden = !done;
  byId("view-still").hidden = !(done && job.kind === "stack");
  if (previous?.number === job.number && previous.state === job.state) return;

  byId("download").href = `results/${job.number}`;
  setText(byId("job-said"), running ? VERBS[job.kind] : `${headline(job)} ${done ? job.name : job.note}`);
  if (hadFocus && !running) byId(done ? "download" : "job-close").focus();
  if (done && job.kind === "stack" && asked) showStill();
  if (asked) card.scrollIntoView({ block: "nearest" });
  asked &&= running;
}

function begin(type, fields) {
  asked = true;
  send(type, fields);
}

function showStill() {
  byId("still-picture").src = byId("still-download").href = byId("download").href;
  setText(byId("still-name"), byId("job-name").textContent);
  byId("still").showModal();
}

on("status", ({ file, still, job }) => {
  const marked = Boolean(file) && (file.marks.start !== null || file.marks.end !== null);
  enhance.hidden = !(file || still);
  setText(enhance, marked ? "Enhance between the marks" : "Enhance this file");
  byId("stacking").hidden = !file;
  const [when, where] = [marked ? "the marked frames" : "one second from this frame", isWhole() ? "" : " of the part on screen"];
  setText(byId("stack-help"), `Averages ${when} into one clean still${where}.${isWhole() ? " Zoom in first to hold a face or a plate still." : ""}`);
  // Not `disabled`, which would drop the keyboard's focus.
  for (const button of [enhance, stack]) button.setAttribute("aria-disabled", job?.state === "running");
  card.hidden = !job || job.number === dismissed;
  if (job) showJob(job);
  previous = job;
});
on("offline", () => (dismissed = null));

enhance.addEventListener("click", () => begin("enhance"));
stack.addEventListener("click", () => begin("stack", { part: isWhole() ? null : source.crop.map((value) => clamp(value)) }));
cancel.addEventListener("click", () => send("cancel"));
byId("job-close").addEventListener("click", () => ((dismissed = previous.number), (card.hidden = true), enhance.focus()));
byId("view-still").addEventListener("click", showStill);
byId("still-close").addEventListener("click", () => byId("still").close());
byId("copy").addEventListener("click", async () => {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    notify("Copied the command.");
  } catch {
    notify("This browser lets only you copy. The command is selected."); // as on plain HTTP beyond loopback
  }
});
