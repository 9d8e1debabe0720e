// The blind test of Fierro et al. (2023), section 5.
/* global TestStore, data, element, fromTemplate, newTest, ratingsOf, saveRatings, say, textElement */
/* exported Blind */
"use strict";

/** @implements {Mode} */
class Blind {
  storage = new TestStore();
  test = this.storage.news() ?? newTest();
  listener = element("#listener", HTMLInputElement);
  /** Whether a reload would keep the test. */
  stored = true;

  /** @param {Player} player */
  constructor(player) {
    this.player = player;
    element("#previous-trial", HTMLElement).onclick = () => this.step(-1);
    element("#next-trial", HTMLElement).onclick = () => this.step(1);
    element("#save", HTMLElement).onclick = () => this.save();
    element("#restart", HTMLElement).onclick = element("#give-up", HTMLElement).onclick = () => this.restart();
    this.listener.oninput = () => {
      this.test.listener = this.listener.value;
      this.store();
    };
    addEventListener("beforeunload", (event) => !this.stored && this.begun && event.preventDefault());
    ["storage", "pageshow"].forEach((event) => addEventListener(event, () => this.catchUp()));
  }

  get finished() {
    return this.test.current === this.test.trials.length;
  }

  get begun() {
    return this.test.trials[0].stimuli.some(({ heard, score }) => heard || score !== null);
  }

  get underWay() {
    return this.begun && !this.finished;
  }

  /** Takes over what another tab has done, and says whether there was anything. */
  catchUp() {
    const test = this.storage.news();
    if (!test) return false;
    this.test = test;
    if (element("#blind", HTMLElement).hidden) return true;
    this.show();
    say("The test has gone on in another tab, and this is where it stands.");
    return true;
  }

  store() {
    if (!this.catchUp()) this.stored = this.storage.put(this.test);
    element("#to-explore", HTMLElement).ariaDisabled = String(this.underWay);
  }

  restart() {
    if (this.catchUp()) return;
    if (this.begun && !confirm("These ratings are lost unless you have them in a file. Start a new test?")) return;
    this.test = newTest();
    this.show();
  }

  show() {
    this.store();
    this.listener.value = this.test.listener ?? "";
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
    const heard = [tracks[0], ...stimuli.map(({ track }) => tracks[track])];
    this.player.load(heard.map((track) => ({ ...track, audio: track.blind })), buttons, (index) => {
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
    // Safari gives a slider no focus for a click, and a click on the thumb moves nothing.
    slider.oninput = slider.onclick = () => {
      slider.focus();
      stimulus.score = slider.valueAsNumber;
      showScore();
      this.store();
    };
    showScore();
    return row;
  }

  /** @param {number} index */
  select(index) {
    this.player.play(index);
    const { button } = this.player.tracks[index];
    (button.parentElement?.querySelector("input") ?? button).focus();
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
    this.test.current += direction;
    this.show();
  }

  get ratings() {
    return ratingsOf(this.test, data.sounds);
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
    if (this.finished) saveRatings({ factor: data.factor, listener: this.test.listener, ratings: this.ratings });
  }
}
