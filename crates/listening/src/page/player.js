// Plays one of several tracks. Positions are shares of the length, so they carry over to the shorter original.
/* global element, say */
/* exported Player */
"use strict";

class Player {
  /** @type {{ audio: HTMLAudioElement, seconds: number, button: HTMLButtonElement }[]} */
  tracks = [];
  current = 0;
  playing = false;
  /** @type {[number, number] | null} */
  loop = null;

  constructor() {
    const draw = () => {
      this.update();
      requestAnimationFrame(draw);
    };
    requestAnimationFrame(draw);
  }

  /**
   * @param {Track[]} tracks
   * @param {HTMLButtonElement[]} buttons
   */
  load(tracks, buttons) {
    this.setPlaying(false);
    this.tracks.forEach(({ audio }) => audio.remove());
    this.tracks = tracks.map(({ path, seconds }, index) => {
      const audio = new Audio(`${path}.wav`);
      audio.onerror = () => say("A sound file is missing, or this browser cannot play it.");
      audio.onended = () => this.restart();
      // A hidden tab draws no frames, but must still loop.
      audio.ontimeupdate = () => this.update();
      return { audio: document.body.appendChild(audio), seconds, button: buttons[index] };
    });
    this.current = 0;
    this.loop = null;
    this.update();
  }

  get position() {
    const track = this.tracks[this.current];
    return track ? Math.min(track.audio.currentTime / track.seconds, 1) : 0;
  }

  set position(share) {
    const track = this.tracks[this.current];
    if (track) track.audio.currentTime = Math.min(Math.max(share, 0), 1) * track.seconds;
  }

  /** @param {number} index */
  play(index) {
    const position = this.position;
    this.setPlaying(false);
    this.current = index;
    this.position = position;
    this.setPlaying(true);
  }

  /** @param {boolean} playing */
  setPlaying(playing) {
    const audio = this.tracks[this.current]?.audio;
    this.playing = playing && audio !== undefined;
    // Switching quickly rejects the play that it interrupts; real failures come through `onerror`.
    if (playing) audio?.play().catch(() => undefined);
    else audio?.pause();
    this.update();
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  setLoop(start, end) {
    this.loop = end > start ? [start, end] : null;
  }

  restart() {
    this.position = this.loop?.[0] ?? 0;
    this.setPlaying(this.playing && this.loop !== null);
  }

  update() {
    if (this.playing && this.loop && this.position > this.loop[1]) this.position = this.loop[0];
    const [start, end] = this.loop ?? [0, 0];
    const shares = { "--position": this.position, "--loop-start": start, "--loop-length": end - start };
    Object.entries(shares).forEach(([name, share]) => document.body.style.setProperty(name, `${100 * share}%`));
    const time = (/** @type {number} */ share) => (share * (this.tracks[this.current]?.seconds ?? 0)).toFixed(1);
    const loop = this.loop ? `, loop ${time(start)} to ${time(end)}` : "";
    element("#time", HTMLElement).textContent = `${time(this.position)} / ${time(1)} s${loop}`;
    element("#position", HTMLInputElement).valueAsNumber = 1000 * this.position;
    const label = element("#play-label", HTMLElement);
    // Replacing the text between a press and its release would swallow the click.
    if ((label.textContent === "Pause") !== this.playing) label.textContent = this.playing ? "Pause" : "Play";
    this.tracks.forEach(({ button }, index) => button.setAttribute("aria-pressed", String(index === this.current)));
  }
}
