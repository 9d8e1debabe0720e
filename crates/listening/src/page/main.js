// Joins the player and the two modes to the header's buttons and the keyboard.
/* global Blind, Explore, Player, data, element, offerEarlierRatings, say */
"use strict";

const player = new Player();
const modes = { explore: new Explore(player), blind: new Blind(player) };
/** @type {Mode | null} */
let mode = null;

/** @param {keyof typeof modes} chosen */
function enter(chosen) {
  if (mode === modes[chosen]) return;
  if (chosen === "explore" && modes.blind.underWay) {
    say("Explore shows the names, so it is closed until the test is finished or given up.");
    return;
  }
  for (const other of Object.keys(modes)) {
    element(`#${other}`, HTMLElement).hidden = other !== chosen;
    element(`#to-${other}`, HTMLElement).setAttribute("aria-pressed", String(other === chosen));
  }
  mode = modes[chosen];
  mode.show();
}

/** @type {Record<string, { button?: string, act: () => void }>} */
const keys = {
  e: { button: "#to-explore", act: () => enter("explore") },
  b: { button: "#to-blind", act: () => enter("blind") },
  " ": { button: "#play", act: () => player.setPlaying(!player.playing) },
  i: { button: "#loop-in", act: () => player.startLoopHere() },
  o: { button: "#loop-out", act: () => player.endLoopHere() },
  l: { button: "#loop-clear", act: () => player.setLoop(null) },
  n: { act: () => mode?.step(1) },
  p: { act: () => mode?.step(-1) },
  s: { act: () => mode === modes.blind && modes.blind.save() },
  arrowleft: { act: () => (player.position -= 0.05) },
  arrowright: { act: () => (player.position += 0.05) },
};

/**
 * Whatever has the focus, a key does the same, unless it is typed into the listener's name.
 * @param {KeyboardEvent} event
 */
function isShortcut({ target, ctrlKey, metaKey, altKey }) {
  return !ctrlKey && !metaKey && !altKey && !(target instanceof HTMLInputElement && target.type === "text");
}

// A message is about the last thing that was done.
["keydown", "pointerdown", "input"].forEach((event) => addEventListener(event, () => say(""), { capture: true }));

addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const isOnScore = event.target instanceof HTMLElement && event.target.matches(".stimulus input");
  if (!isShortcut(event) || (isOnScore && key.startsWith("arrow"))) return;
  if (/^\d$/.test(key) && Number(key) < player.tracks.length) mode?.select(Number(key));
  else if (Object.hasOwn(keys, key)) keys[key].act();
  else return;
  event.preventDefault();
});
// Some browsers press the focused button when the space bar comes up.
addEventListener("keyup", (event) => event.key === " " && isShortcut(event) && event.preventDefault());

for (const { button, act } of Object.values(keys)) {
  if (button) element(button, HTMLElement).onclick = act;
}
const slider = element("#position", HTMLInputElement);
slider.oninput = () => (player.position = slider.valueAsNumber / 1000);
element("#factor", HTMLElement).textContent = `${data.factor}×`;
offerEarlierRatings();
enter(modes.blind.begun ? "blind" : "explore");
