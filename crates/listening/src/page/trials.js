// The trials of a blind test, and keeping them in the browser across a reload.
/* global data */
/* exported TestStore, earlierTests, newTest, ratingsOf */
"use strict";

/**
 * Sounds and tracks go by their places in the page's data.
 * @typedef {{ track: number, score: number | null, heard: boolean }} Stimulus
 * @typedef {{ sound: number, repeat: number, stimuli: Stimulus[] }} Trial
 * @typedef {{ trials: Trial[], current: number, listener?: string }} Test
 * @typedef {{ sound: string, repeat: number, method: string, score: number }} Rating
 */

const PAGE_KEY = `dilato blind test 1 ${location.pathname.replace(/index\.html$/, "")}`;
const CONTENT = JSON.stringify(data);
/** A page that was made again with other sounds must neither take over the old one's ratings nor replace them. */
const STORAGE_KEY = `${PAGE_KEY} #${[...CONTENT].reduce((hash, letter) => (31 * hash + letter.charCodeAt(0)) % 2 ** 47, 0)}`;

/**
 * @template T
 * @param {T[]} items
 */
function shuffled(items) {
  const keyed = items.map((item) => ({ item, key: Math.random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

/** @returns {Test} */
function newTest() {
  const round = (/** @type {number} */ repeat) =>
    shuffled([...data.sounds.keys()]).map((sound) => {
      const results = shuffled([...data.sounds[sound].tracks.keys()].slice(1));
      return { sound, repeat, stimuli: results.map((track) => ({ track, score: null, heard: false })) };
    });
  return { trials: [...round(1), ...round(2)], current: 0 };
}

/**
 * The scores that have been given, with their names.
 * @param {Test} test
 * @param {Sound[]} sounds
 * @returns {Rating[]}
 */
function ratingsOf(test, sounds) {
  return test.trials.flatMap(({ sound, repeat, stimuli }) => {
    const { name, tracks } = sounds[sound];
    return stimuli.flatMap(({ track, score }) => (score === null ? [] : { sound: name, repeat, method: tracks[track].name, score }));
  });
}

/**
 * A browser may keep nothing.
 * @template T
 * @param {() => T} use
 */
function withStorage(use) {
  try {
    return use();
  } catch {
    return undefined;
  }
}

/** All tabs of a page share one test. */
class TestStore {
  /** @type {string | null} What was stored when this tab last looked. */
  known = null;

  /** @returns {Test | undefined} The test, if it was stored elsewhere since then. */
  news() {
    return withStorage(() => {
      const stored = localStorage.getItem(STORAGE_KEY);
      if (stored === null || stored === this.known) return undefined;
      this.known = stored;
      return JSON.parse(stored).test;
    });
  }

  /**
   * Says whether the browser has kept it.
   * @param {Test} test
   */
  put(test) {
    const stored = JSON.stringify({ content: CONTENT, test });
    // Writing back what another tab has stored could undo what that tab has done since.
    if (stored === this.known) return true;
    withStorage(() => {
      localStorage.setItem(STORAGE_KEY, stored);
      this.known = stored;
    });
    return this.known === stored;
  }
}

/** Those with ratings that were taken before this page was made again. */
function earlierTests() {
  const isEarlier = (/** @type {string} */ key) => key !== STORAGE_KEY && key.replace(/ #\d+$/, "") === PAGE_KEY;
  const read = (/** @type {string} */ key) => {
    /** @type {{ content: string, test: Test }} */
    const { content, test } = JSON.parse(localStorage[key]);
    /** @type {typeof data} */
    const { factor, sounds } = JSON.parse(content);
    return { factor, listener: test.listener, ratings: ratingsOf(test, sounds), forget: () => localStorage.removeItem(key) };
  };
  const tests = withStorage(() => Object.keys(localStorage).filter(isEarlier).map(read)) ?? [];
  return tests.filter(({ ratings }) => ratings.length > 0);
}
