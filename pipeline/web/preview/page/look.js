// The preset picker, the strength slider, and the settings that all stages share.

import { byId, html, prose, rebuild, setSlider, setText } from "./dom.js";
import { field } from "./fields.js";
import { edit, redo, store, tweak, undo, watch } from "./store.js";

/** These suit the camera and the viewer's taste, so they outlast a change of preset. So does a leading crop. */
const KEPT = ["strength", "regions"];
const CUSTOM = "custom";
const picker = byId("preset");
const strength = byId("strength");

const entries = (object, wanted) => Object.entries(object).filter(([key]) => KEPT.includes(key) === wanted);

const leadingCrop = (stages) => stages.slice(0, 1).filter(({ name }) => name === "crop");

export const keptOf = ({ settings, stages }) => ({ settings: Object.fromEntries(entries(settings, true)), stages: leadingCrop(stages) });

function fingerprint({ settings, stages }) {
  const running = stages.slice(leadingCrop(stages).length).filter((stage) => !stage.bypass);
  return JSON.stringify([entries(settings, false).sort(), running.map((stage) => [stage.name, Object.entries(stage.params).sort()])]);
}

function choices() {
  const file = store.file && { ...store.file, summary: "The config file. Changes to it show here as you save them." };
  return [file, ...store.catalog.presets].filter(Boolean);
}

function rebuildControls() {
  const options = choices().map(({ name }) => html("option", { value: name }, name));
  picker.replaceChildren(...options, html("option", { value: CUSTOM, hidden: true, disabled: true }, CUSTOM));
  const shared = Object.entries(store.catalog.settings).filter(([name]) => !KEPT.includes(name));
  rebuild(byId("settings"), shared.map(([name, schema]) => field(`all-${name}`, name, schema, () => store.draft.settings)));
}

watch((rebuilt) => {
  const chosen = picker.value;
  if (rebuilt) rebuildControls();
  const matching = choices().filter(({ draft }) => fingerprint(draft) === fingerprint(store.draft));
  const current = matching.find(({ name }) => name === chosen) ?? matching[0];
  picker.value = current?.name ?? CUSTOM;
  byId("preset-summary").replaceChildren(...prose(current?.summary ?? "Your own chain. Save it as YAML to keep it."));
  setSlider(strength, 100 * (store.draft.settings.strength ?? store.catalog.settings.strength.default));
  setText(byId("strength-value"), `${strength.value}%`);
  byId("undo").disabled = !store.past.length;
  byId("redo").disabled = !store.future.length;
});

export function choosePreset(wanted) {
  const choice = choices().find(({ name }) => name === wanted);
  const { settings, stages } = structuredClone(choice.draft);
  const kept = choice.draft === store.file?.draft ? { settings: {}, stages: [] } : keptOf(store.draft);
  picker.value = wanted;
  edit((draft) => Object.assign(draft, { stages: [...kept.stages, ...stages], settings: { ...settings, ...kept.settings } }));
}

picker.addEventListener("change", () => choosePreset(picker.value));
strength.addEventListener("input", () => tweak("strength", (draft) => (draft.settings.strength = strength.value / 100)));
byId("undo").addEventListener("click", undo);
byId("redo").addEventListener("click", redo);
