// What the page's parts share. These are plain scripts, because browsers load no modules from the disk.
/* exported data, element, fromTemplate, textElement, say, keyOf */
"use strict";

/**
 * @typedef {{ name: string, audio: string, image: string, blind: string, seconds: number, measures: (number | null)[] }} Track
 * @typedef {{ name: string, tracks: Track[] }} Sound The original, then its results.
 * @typedef {{ show(): void, select(index: number): void, step(direction: number): void }} Mode
 */

/** @type {{ factor: number, measures: string[], plot: [number, number], sounds: Sound[] }} */
const data = JSON.parse(element("#data", HTMLScriptElement).text);

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} parent
 * @returns {T}
 */
function element(selector, kind, parent = document) {
  const found = parent.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`the page has no ${selector}`);
  return found;
}

/**
 * The number key of a track, if it has one.
 * @param {number} index
 */
function keyOf(index) {
  return index < 10 ? String(index) : "";
}

/**
 * A copy of a template whose button plays a track.
 * @param {string} selector
 * @param {string} name
 * @param {number} index
 */
function fromTemplate(selector, name, index) {
  const copy = element("*", HTMLElement, document.importNode(element(selector, HTMLTemplateElement).content, true));
  element(".name", HTMLElement, copy).textContent = name;
  element("kbd", HTMLElement, copy).textContent = keyOf(index);
  return copy;
}

/**
 * Names reach the page only as text, never as markup.
 * @param {string} tag
 * @param {string} text
 */
function textElement(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** @param {string} message */
function say(message) {
  element("#message", HTMLElement).textContent = message;
}
