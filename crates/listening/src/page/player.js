// Plays one of several tracks. Positions are shares of the length, so they carry over to the shorter original.
/* global element, say */
/* exported Player */
"use strict";

/**
 * A browser seeks in a served file only if the server sends parts of it, which simple ones do not. So it gets a copy.
 * @param {string} path
 * @param {AbortSignal} signal
 */
async function seekable(path, signal) {
  if (location.protocol === "file:") return path;
  const response = await fetch(path, { signal });
  if (!response.ok) throw new Error(response.statusText);
  const address = URL.createObjectURL(await response.blob());
  signal.addEventListener("abort", () => URL.revokeObjectURL(address));
  return address;
}

class Player {
  /** @type {{ audio: HTMLAudioElement, seconds: number, button: HTMLButtonElement, ready: boolean, failed: boolean }[]} */
  tracks = [];
  current = 0;
  playing = false;
  /** @type {[number, number] | null} */
  loop = null;
  /** The last position that was asked for. It holds until the track has loaded. */
  sought = 0;
  /** Whether that was past the loop, so that the track plays on to its end. */
  pastLoop = false;
  loading = new AbortController();

  constructor() {
    const draw = () => {
      this.update();
      requestAnimationFrame(draw);
    };
    requestAnimationFrame(draw);
    addEventListener("pagehide", () => this.setPlaying(false));
  }

  /**
   * @param {Track[]} tracks
   * @param {HTMLButtonElement[]} buttons
   * @param {(index: number) => void} onHeard Called when a track has really begun to sound.
   */
  load(tracks, buttons, onHeard = () => undefined) {
    this.setPlaying(false);
    this.tracks.forEach(({ audio }) => audio.remove());
    this.loading.abort();
    const { signal } = (this.loading = new AbortController());
    this.tracks = tracks.map(({ audio: path, seconds }, index) => {
      const audio = document.body.appendChild(new Audio());
      const track = { audio, seconds, button: buttons[index], ready: false, failed: false };
      const isCurrent = () => !signal.aborted && index === this.current;
      const fail = () => {
        track.failed = true;
        if (isCurrent()) this.setPlaying(this.playing);
      };
      audio.onerror = fail;
      // `readyState` changes before this is called, and the track's own time would count for that moment.
      audio.onloadedmetadata = () => {
        track.ready = true;
        if (!isCurrent()) return;
        this.position = this.sought;
        this.setPlaying(this.playing);
      };
      audio.onplaying = () => isCurrent() && onHeard(index);
      audio.onended = () => isCurrent() && this.restart();
      // A hidden tab draws no frames, but must still loop.
      audio.ontimeupdate = () => this.update();
      seekable(path, signal).then((address) => (audio.src = address), fail);
      return track;
    });
    this.current = this.sought = 0;
    this.loop = null;
    this.update();
  }

  get position() {
    const track = this.tracks[this.current];
    return track?.ready ? Math.min(track.audio.currentTime / track.seconds, 1) : this.sought;
  }

  set position(share) {
    this.sought = Math.min(Math.max(share, 0), 1);
    this.pastLoop = this.loop !== null && this.sought > this.loop[1];
    const track = this.tracks[this.current];
    if (track?.ready) track.audio.currentTime = this.sought * track.seconds;
  }

  /** @param {number} index */
  play(index) {
    const { position, pastLoop } = this;
    this.setPlaying(false);
    this.current = index;
    this.position = position;
    this.pastLoop = pastLoop;
    this.setPlaying(true);
  }

  /** @param {boolean} playing */
  setPlaying(playing) {
    const track = this.tracks[this.current];
    this.playing = playing && track !== undefined && !track.failed;
    if (playing && track?.failed) say("This sound's file is missing, or this browser cannot play it.");
    // Switching quickly rejects the play that it interrupts; real failures come through `onerror`.
    if (this.playing && track.ready) track.audio.play().catch(() => undefined);
    else track?.audio.pause();
    this.update();
  }

  /** @param {[number, number] | null} loop One with no length changes nothing. */
  setLoop(loop) {
    if (loop === null || loop[1] > loop[0]) this.loop = loop;
    this.pastLoop = false;
  }

  /** An end that is in the way goes back to the track's. */
  startLoopHere() {
    const [here, end] = [this.position, this.loop?.[1] ?? 1];
    this.setLoop([here, end > here ? end : 1]);
  }

  endLoopHere() {
    const [here, start] = [this.position, this.loop?.[0] ?? 0];
    this.setLoop([start < here ? start : 0, here]);
  }

  restart() {
    this.position = this.loop?.[0] ?? 0;
    this.setPlaying(this.playing && this.loop !== null);
  }

  update() {
    if (this.playing && this.loop && !this.pastLoop && this.position > this.loop[1]) this.position = this.loop[0];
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
