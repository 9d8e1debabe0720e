// The blind test of Fierro et al. (2023), section 5.
/* global data, element, fromTemplate, say, textElement */
/* exported Blind */
"use strict";

/** @typedef {{ sound: Sound, repeat: number, stimuli: { track: Track, score: number, heard: boolean }[] }} Trial */

/**
 * @template T
 * @param {T[]} items
 */
function shuffled(items) {
  const keyed = items.map((item) => ({ item, key: Math.random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

/**
 * Spreadsheets would run a cell that starts like a formula, so it gets an apostrophe.
 * @param {string} text
 */
function csvText(text) {
  return `"${text.replace(/^(?=\s*[=+\-@]|['\t\r])/, "'").replaceAll('"', '""')}"`;
}

/** @implements {Mode} */
class Blind {
  /** @type {Trial[]} */
  trials = [];
  current = 0;
  unsaved = false;

  /** @param {Player} player */
  constructor(player) {
    this.player = player;
    this.reset();
    element("#previous-trial", HTMLElement).onclick = () => this.step(-1);
    element("#next-trial", HTMLElement).onclick = () => this.step(1);
    element("#save", HTMLElement).onclick = () => this.save();
    element("#restart", HTMLElement).onclick = () => {
      if (this.unsaved && !confirm("These ratings are not saved. Start a new test?")) return;
      this.reset();
      this.show();
    };
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
  }

  reset() {
    const round = (/** @type {number} */ repeat) =>
      shuffled(data.sounds).map((sound) => {
        const stimuli = shuffled(sound.tracks.slice(1)).map((track) => ({ track, score: 50, heard: false }));
        return { sound, repeat, stimuli };
      });
    this.trials = [...round(1), ...round(2)];
    this.current = 0;
    this.unsaved = false;
  }

  get finished() {
    return this.current === this.trials.length;
  }

  show() {
    element("#trial", HTMLElement).hidden = this.finished;
    element("#results", HTMLElement).hidden = !this.finished;
    if (this.finished) this.reveal();
    else this.showTrial(this.trials[this.current]);
    element(this.finished ? "#results-title" : "#trial-title", HTMLElement).focus();
  }

  /** @param {Trial} trial */
  showTrial({ sound, stimuli }) {
    element("#trial-title", HTMLElement).textContent = `Trial ${this.current + 1} of ${this.trials.length}: ${sound.name}`;
    element("#next-label", HTMLElement).textContent = this.current + 1 < this.trials.length ? "Next" : "Reveal";
    const reference = fromTemplate("#stimulus", "Reference", 0);
    element("input", HTMLElement, reference).remove();
    const rows = stimuli.map((stimulus, index) => {
      const row = fromTemplate("#stimulus", `Result ${index + 1}`, index + 1);
      const [slider, output] = [element("input", HTMLInputElement, row), element("output", HTMLOutputElement, row)];
      slider.ariaLabel = `Score for result ${index + 1}`;
      slider.value = output.value = String(stimulus.score);
      slider.oninput = () => {
        stimulus.score = slider.valueAsNumber;
        output.value = slider.value;
        this.unsaved = true;
      };
      return row;
    });
    element("#stimuli", HTMLElement).replaceChildren(reference, ...rows);
    const buttons = [reference, ...rows].map((row) => element("button", HTMLButtonElement, row));
    buttons.forEach((button, index) => (button.onclick = () => this.select(index)));
    this.player.load([sound.tracks[0], ...stimuli.map(({ track }) => track)], buttons);
  }

  /** @param {number} index */
  select(index) {
    say("");
    this.player.play(index);
    const { button } = this.player.tracks[index];
    (button.parentElement?.querySelector("input") ?? button).focus();
    if (index > 0) this.trials[this.current].stimuli[index - 1].heard = true;
  }

  /** @param {number} direction */
  step(direction) {
    // Once the names are known, the scores stay as they are.
    if (this.finished || this.current + direction < 0) return;
    const unheard = this.trials[this.current].stimuli.findIndex(({ heard }) => !heard);
    if (direction > 0 && unheard >= 0) {
      say(`Listen to result ${unheard + 1} first.`);
      return;
    }
    say("");
    this.current += direction;
    this.unsaved ||= this.finished;
    this.show();
  }

  reveal() {
    this.player.load([], []);
    const stimuli = this.trials.flatMap((trial) => trial.stimuli);
    const means = [...new Set(stimuli.map(({ track }) => track.name))].map((name) => {
      const own = stimuli.filter(({ track }) => track.name === name);
      return { name, mean: own.reduce((sum, { score }) => sum + score, 0) / own.length };
    });
    const rows = means.sort((a, b) => b.mean - a.mean).map(({ name, mean }) => {
      const [row, cell, bar] = ["tr", "td", "div"].map((tag) => document.createElement(tag));
      bar.className = "bar";
      bar.style.width = `${mean}%`;
      cell.append(bar);
      row.append(textElement("th", name), textElement("td", mean.toFixed(1)), cell);
      return row;
    });
    element("#scores", HTMLElement).replaceChildren(...rows);
  }

  save() {
    if (!this.finished) return;
    const listener = csvText(element("#listener", HTMLInputElement).value.trim());
    const lines = this.trials.flatMap(({ sound, repeat, stimuli }) =>
      stimuli.map(({ track, score }) => [listener, csvText(sound.name), data.factor, csvText(track.name), repeat, score]),
    );
    // The byte-order mark tells spreadsheets that this is UTF-8.
    const text = ["\ufefflistener,sound,factor,method,repeat,score", ...lines.map(String), ""].join("\r\n");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: "ratings.csv" }).click();
    this.unsaved = false;
  }
}
