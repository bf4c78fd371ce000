// Snapshot, record and save.

import { byId, clockTime, html, setText } from "./dom.js";
import { on, send } from "./link.js";
import { notify } from "./messages.js";

const record = byId("record");

const download = (route) => html("a", { href: route, download: true }).click();

export function snapshot() {
  if (!byId("picture").hidden) download("snapshot.png");
}

export function toggleRecording() {
  if (!record.hidden) send("record", { on: record.getAttribute("aria-pressed") !== "true" });
}

on("status", ({ recorded, still, file }) => {
  record.hidden = still;
  // With no file to enhance, recording is the way to keep the result. One that runs must be in sight too.
  const inFront = !(file || still) || recorded !== null;
  if (inFront !== (record.parentNode === byId("go"))) {
    const hadFocus = document.activeElement === record;
    if (inFront) byId("go").append(record);
    else byId("snapshot").after(record);
    if (hadFocus) record.focus();
  }
  record.setAttribute("aria-pressed", recorded !== null);
  setText(byId("record-label"), recorded === null ? "Record" : `Stop ${clockTime(recorded)}`);
});

byId("snapshot").addEventListener("click", snapshot);
record.addEventListener("click", toggleRecording);
byId("save").addEventListener("click", () => {
  download("lumalift.yaml");
  notify("To use the saved chain, give its file to any command with -c.");
});
