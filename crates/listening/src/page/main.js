// Joins the player and the two modes to the header's buttons and the keyboard.
/* global Blind, Explore, Player, data, element, say */
"use strict";

const player = new Player();
const modes = { explore: new Explore(player), blind: new Blind(player) };
/** @type {Mode | null} */
let mode = null;

/** @param {keyof typeof modes} chosen */
function enter(chosen) {
  if (mode === modes[chosen]) return;
  for (const other of Object.keys(modes)) {
    element(`#${other}`, HTMLElement).hidden = other !== chosen;
    element(`#to-${other}`, HTMLElement).setAttribute("aria-pressed", String(other === chosen));
  }
  say("");
  mode = modes[chosen];
  mode.show();
}

/** @type {Record<string, { button?: string, act: () => void }>} */
const keys = {
  e: { button: "#to-explore", act: () => enter("explore") },
  b: { button: "#to-blind", act: () => enter("blind") },
  " ": { button: "#play", act: () => player.setPlaying(!player.playing) },
  i: { button: "#loop-in", act: () => player.setLoop(player.position, player.loop?.[1] ?? 1) },
  o: { button: "#loop-out", act: () => player.setLoop(player.loop?.[0] ?? 0, player.position) },
  l: { button: "#loop-clear", act: () => player.setLoop(0, 0) },
  n: { act: () => mode?.step(1) },
  p: { act: () => mode?.step(-1) },
  s: { act: () => mode === modes.blind && modes.blind.save() },
  arrowleft: { act: () => (player.position -= 0.05) },
  arrowright: { act: () => (player.position += 0.05) },
};

/**
 * Whether the focused control needs this key for itself.
 * @param {EventTarget | null} target
 * @param {string} key
 */
function belongsTo(target, key) {
  if (target instanceof HTMLInputElement && target.type === "text") return true;
  if (key === " ") return target instanceof HTMLButtonElement && !player.tracks.some(({ button }) => button === target);
  const adjustable = target instanceof HTMLSelectElement || target instanceof HTMLInputElement;
  return key.startsWith("arrow") && adjustable && target.id !== "position";
}

addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey || event.altKey || belongsTo(event.target, key)) return;
  if (/^\d$/.test(key) && Number(key) < player.tracks.length) mode?.select(Number(key));
  else if (Object.hasOwn(keys, key)) keys[key].act();
  else return;
  event.preventDefault();
});

for (const { button, act } of Object.values(keys)) {
  if (button) element(button, HTMLElement).onclick = act;
}
const slider = element("#position", HTMLInputElement);
slider.oninput = () => (player.position = slider.valueAsNumber / 1000);
element("#factor", HTMLElement).textContent = `${data.factor}×`;
enter("explore");
