// Problems stand above the picture until they are put right; notices go by themselves.

import { byId, html } from "./dom.js";

const NOTICE_MS = 8000;
const MAX_NOTICES = 2;
const problems = new Map();

export function setProblem(origin, text) {
  if ((problems.get(origin) ?? "") === text) return;
  problems.set(origin, text);
  byId("problems").replaceChildren(...[...problems.values()].filter(Boolean).map((line) => html("p", {}, line)));
}

export function notify(text) {
  const notices = byId("notices");
  [...notices.children].find((notice) => notice.textContent === text)?.remove();
  const notice = notices.appendChild(html("p", { onclick: () => notice.remove() }, text));
  if (notices.children.length > MAX_NOTICES) notices.firstChild.remove();
  setTimeout(() => notice.remove(), NOTICE_MS);
}
