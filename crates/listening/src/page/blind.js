// The blind test of Fierro et al. (2023), section 5.
/* global data, element, fromTemplate, newTest, say, storeTest, storedTest, textElement */
/* exported Blind */
"use strict";

/** @type {Record<string, number | undefined>} */
const SCORE_STEPS = { arrowleft: -1, arrowdown: -1, arrowright: 1, arrowup: 1 };

/**
 * Spreadsheets would run a cell that starts like a formula, so it gets an apostrophe.
 * @param {string} text
 */
function csvText(text) {
  return `"${text.replace(/^(?=\s*[=+\-@]|['\t\r])/, "'").replaceAll('"', '""')}"`;
}

/** @implements {Mode} */
class Blind {
  test = storedTest() ?? newTest();
  /** Whether a reload would keep the test. */
  stored = true;

  /** @param {Player} player */
  constructor(player) {
    this.player = player;
    element("#previous-trial", HTMLElement).onclick = () => this.step(-1);
    element("#next-trial", HTMLElement).onclick = () => this.step(1);
    element("#save", HTMLElement).onclick = () => this.save();
    element("#restart", HTMLElement).onclick = element("#give-up", HTMLElement).onclick = () => this.restart();
    addEventListener("beforeunload", (event) => !this.stored && this.unsaved && event.preventDefault());
  }

  get finished() {
    return this.test.current === this.test.trials.length;
  }

  /** Whether something has been heard or rated that is in no file yet. */
  get unsaved() {
    return !this.test.saved && this.test.trials[0].stimuli.some(({ heard, score }) => heard || score !== null);
  }

  get underWay() {
    return this.unsaved && !this.finished;
  }

  store() {
    this.stored = storeTest(this.test);
    element("#to-explore", HTMLElement).ariaDisabled = String(this.underWay);
  }

  restart() {
    if (this.unsaved && !confirm("These ratings are not saved. Start a new test?")) return;
    this.test = newTest();
    element("#listener", HTMLInputElement).value = "";
    say("");
    this.show();
  }

  show() {
    this.store();
    element("#trial", HTMLElement).hidden = this.finished;
    element("#results", HTMLElement).hidden = !this.finished;
    if (this.finished) this.reveal();
    else this.showTrial(this.test.trials[this.test.current]);
    element(this.finished ? "#results-title" : "#trial-title", HTMLElement).focus();
  }

  /** @param {Trial} trial */
  showTrial({ sound, stimuli }) {
    const { name, tracks } = data.sounds[sound];
    const [number, count] = [this.test.current + 1, this.test.trials.length];
    element("#trial-title", HTMLElement).textContent = `Trial ${number} of ${count}: ${name}`;
    element("#next-label", HTMLElement).textContent = number < count ? "Next" : "Reveal";
    const reference = fromTemplate("#stimulus", "Reference", 0);
    element("input", HTMLElement, reference).remove();
    const rows = [reference, ...stimuli.map((stimulus, index) => this.row(stimulus, index + 1))];
    element("#stimuli", HTMLElement).replaceChildren(...rows);
    const buttons = rows.map((row) => element("button", HTMLButtonElement, row));
    buttons.forEach((button, index) => (button.onclick = () => this.select(index)));
    this.player.load([tracks[0], ...stimuli.map(({ track }) => tracks[track])], buttons, (index) => {
      if (index > 0) stimuli[index - 1].heard = true;
      this.store();
    });
  }

  /**
   * @param {Stimulus} stimulus
   * @param {number} number
   */
  row(stimulus, number) {
    const row = fromTemplate("#stimulus", `Result ${number}`, number);
    const [slider, output] = [element("input", HTMLInputElement, row), element("output", HTMLOutputElement, row)];
    const showScore = () => {
      slider.ariaValueText = output.value = String(stimulus.score ?? "not rated");
      slider.classList.toggle("unrated", stimulus.score === null);
    };
    slider.ariaLabel = `Score for result ${number}`;
    slider.valueAsNumber = stimulus.score ?? 50;
    slider.oninput = () => {
      stimulus.score = slider.valueAsNumber;
      showScore();
      this.store();
    };
    showScore();
    return row;
  }

  /** That of the result that is playing. The reference has none. */
  get slider() {
    return this.player.tracks[this.player.current]?.button.parentElement?.querySelector("input");
  }

  /** @param {number} index */
  select(index) {
    say("");
    this.player.play(index);
    (this.slider ?? this.player.tracks[index].button).focus();
  }

  /** @param {string} key */
  arrow(key) {
    const step = SCORE_STEPS[key];
    if (typeof step !== "number" || this.finished) return false;
    // Up and down must not move another slider that has the focus.
    if (!this.slider) return key === "arrowup" || key === "arrowdown";
    this.slider.valueAsNumber += step;
    this.slider.dispatchEvent(new Event("input"));
    this.slider.focus();
    return true;
  }

  /** @param {number} direction */
  step(direction) {
    // Once the names are known, the scores stay as they are.
    if (this.finished || this.test.current + direction < 0) return;
    const { stimuli } = this.test.trials[this.test.current];
    const unheard = stimuli.findIndex(({ heard }) => !heard);
    const unrated = stimuli.findIndex(({ score }) => score === null);
    if (direction > 0 && unheard >= 0) return say(`Listen to result ${unheard + 1} first.`);
    if (direction > 0 && unrated >= 0) return say(`Rate result ${unrated + 1} first, by moving its slider.`);
    say("");
    this.test.current += direction;
    this.show();
  }

  /** Those of a finished test, with their names. */
  get ratings() {
    return this.test.trials.flatMap(({ sound, repeat, stimuli }) => {
      const { name, tracks } = data.sounds[sound];
      return stimuli.map(({ track, score }) => ({ sound: name, repeat, method: tracks[track].name, score: Number(score) }));
    });
  }

  reveal() {
    this.player.load([], []);
    const means = [...new Set(this.ratings.map(({ method }) => method))].map((name) => {
      const own = this.ratings.filter(({ method }) => method === name);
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
    const lines = this.ratings.map(({ sound, method, repeat, score }) =>
      [listener, csvText(sound), data.factor, csvText(method), repeat, score].join(","),
    );
    // The byte-order mark tells spreadsheets that this is UTF-8.
    const text = ["\ufefflistener,sound,factor,method,repeat,score", ...lines, ""].join("\r\n");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: "ratings.csv" }).click();
    this.test.saved = true;
    this.store();
  }
}
