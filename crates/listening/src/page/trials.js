// The trials of a blind test, and keeping them in the browser across a reload.
/* global data */
/* exported newTest, storeTest, storedTest */
"use strict";

/**
 * Sounds and tracks go by their places in the page's data.
 * @typedef {{ track: number, score: number | null, heard: boolean }} Stimulus
 * @typedef {{ sound: number, repeat: number, stimuli: Stimulus[] }} Trial
 * @typedef {{ trials: Trial[], current: number, saved: boolean }} Test
 */

const STORAGE_KEY = `dilato blind test 1 ${location.pathname.replace(/index\.html$/, "")}`;
/** A page that was made again with other sounds must not take over the old one's ratings. */
const CONTENT = JSON.stringify(data);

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
  return { trials: [...round(1), ...round(2)], current: 0, saved: false };
}

/**
 * Returns false if the browser keeps nothing.
 * @param {Test} test
 */
function storeTest(test) {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ content: CONTENT, test }));
    return true;
  } catch {
    return false;
  }
}

/** @returns {Test | null} */
function storedTest() {
  try {
    const stored = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "null");
    return stored?.content === CONTENT ? stored.test : null;
  } catch {
    return null;
  }
}
