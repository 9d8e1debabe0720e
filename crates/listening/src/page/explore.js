// Shows one sound's original and results, with their names, pictures and measures.
/* global data, element, fromTemplate, textElement */
/* exported Explore */
"use strict";

/** A share of a picture's width that the hand does not move on purpose. */
const NEAR = 0.005;

/** @implements {Mode} */
class Explore {
  menu = element("#sound", HTMLSelectElement);
  /** The sound whose tracks are loaded. */
  shown = 0;

  /** @param {Player} player */
  constructor(player) {
    this.player = player;
    this.menu.append(...data.sounds.map((sound) => textElement("option", sound.name)));
    this.menu.onchange = () => this.show();
    // After Back, a browser may put an earlier choice into the menu, and tell nobody.
    addEventListener("pageshow", () => (this.menu.selectedIndex = this.shown));
    element("#previous-sound", HTMLElement).onclick = () => this.step(-1);
    element("#next-sound", HTMLElement).onclick = () => this.step(1);
  }

  show() {
    this.shown = this.menu.selectedIndex;
    const { tracks } = data.sounds[this.shown];
    const cards = tracks.map((track, index) => this.card(track, index));
    element("#tracks", HTMLElement).replaceChildren(...cards);
    this.player.load(tracks, cards.map((card) => element("button", HTMLButtonElement, card)));
  }

  /** @param {number} index */
  select(index) {
    this.player.play(index);
    this.player.tracks[index].button.focus({ preventScroll: true });
    this.player.tracks[index].button.closest("article")?.scrollIntoView({ block: "nearest" });
  }

  /** @param {number} direction */
  step(direction) {
    this.menu.selectedIndex = (this.menu.selectedIndex + direction + data.sounds.length) % data.sounds.length;
    this.show();
  }

  /**
   * @param {Track} track
   * @param {number} index
   */
  card(track, index) {
    const card = fromTemplate("#track", track.name, index);
    element("button", HTMLElement, card).onclick = () => this.select(index);
    const alt = `Waveform and spectrogram of ${track.name}`;
    Object.assign(element("img", HTMLImageElement, card), { src: track.image, alt });
    track.measures.forEach((value, measure) => {
      if (value === null) return;
      const entry = element("dl", HTMLElement, card).appendChild(document.createElement("div"));
      entry.append(textElement("dt", data.measures[measure]), textElement("dd", value.toFixed(2)));
    });
    this.followPointer(element(".plot", HTMLElement, card), index);
    return card;
  }

  /**
   * @param {HTMLElement} plot
   * @param {number} index
   */
  followPointer(plot, index) {
    Object.assign(plot.style, { left: `${100 * data.plot[0]}%`, width: `${100 * data.plot[1]}%` });
    const share = (/** @type {PointerEvent} */ event) => Math.min(Math.max(event.offsetX / plot.clientWidth, 0), 1);
    plot.onpointerdown = (down) => {
      const from = share(down);
      plot.setPointerCapture(down.pointerId);
      plot.onpointerup = (up) => {
        const isDrag = Math.abs(share(up) - from) > NEAR;
        // A drag from one end of the loop moves that end.
        const held = this.player.loop?.findIndex((end) => Math.abs(end - from) < 2 * NEAR) ?? -1;
        const ends = [share(up), this.player.loop?.[1 - held] ?? from];
        if (isDrag) this.player.setLoop([Math.min(...ends), Math.max(...ends)]);
        this.player.position = isDrag ? Math.min(...ends) : from;
        this.player.play(index);
        plot.onpointerup = null;
      };
    };
  }
}
