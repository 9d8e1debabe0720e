// Drives the page of `dilato compare` in headless Chromium, by mouse and keys, from the disk and from a server.
// DILATO and CHROMIUM name the programs. SCREENSHOTS names a folder for pictures of each view.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";

import puppeteer from "puppeteer-core";

const dilato = process.env.DILATO ?? fileURLToPath(new URL("../../target/debug/dilato", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "dilato-page-"));
const run = (program, ...words) => execFileSync(program, words, { cwd: folder, encoding: "utf8" });
const AWKWARD_SOUND = `=1+1, "é" <img src=x onerror=alert(1)> #?%.wav`;
const AWKWARD_METHOD = "</script><b>sox";
const SCORES = { hybrid: 100, wsola: 0, sox: 53 };

const faults = [];
let browser, page, server;
/** While this is true or false, it is the answer to a question. Otherwise a question is a fault. */
let answer;
const address = pathToFileURL(join(folder, "out/index.html")).href;

before(async () => {
  ["sounds", "others"].forEach((name) => mkdirSync(join(folder, name)));
  for (const [name, kind] of [[AWKWARD_SOUND, "pluck"], ["hiss.wav", "pinknoise"]]) {
    run("sox", "-n", "-r", "44100", "--no-glob", `sounds/${name}`, "synth", "2", kind, "vol", "0.3");
    run("sox", "--no-glob", `sounds/${name}`, "--no-glob", `others/${name}`, "tempo", "0.125");
  }
  run(dilato, "compare", "sounds", "out", "--factor", "8", "--methods", "hybrid,wsola", "--with", `${AWKWARD_METHOD}=others`);
  const executablePath = process.env.CHROMIUM ?? "/usr/bin/chromium";
  const downloadBehavior = { policy: "allow", downloadPath: folder };
  // Chromium has no sandbox when it runs as root, as it does in containers.
  browser = await puppeteer.launch({ executablePath, downloadBehavior, args: process.getuid() === 0 ? ["--no-sandbox"] : [] });
  page = await browser.newPage();
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => {
    if (answer === undefined) faults.push(dialog.message());
    return answer ? dialog.accept() : dialog.dismiss();
  });
  page.on("request", (request) => /^(file:|blob:|data:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || faults.push(request.url()));
  await page.goto(address);
});

after(async () => {
  server?.kill();
  await browser?.close();
  rmSync(folder, { recursive: true });
});

const press = async (...keys) => {
  for (const key of keys) await page.keyboard.press(key);
};
const texts = (selector) => page.$$eval(selector, (all) => all.map((element) => element.textContent));

/** The track that is playing, and how far through it is. */
async function playing() {
  await page.waitForFunction(() => [...document.querySelectorAll("audio")].some((a) => !a.paused && a.readyState > 2));
  const all = await page.$$eval("audio", (all) =>
    all.filter((a) => !a.paused).map((a) => ({ source: a.src, share: a.currentTime / a.duration })),
  );
  assert.equal(all.length, 1);
  const tracks = (await sounds()).flatMap(({ name, tracks }) => tracks.map((track) => ({ ...track, sound: name })));
  const { name, sound } = tracks.find(({ audio, blind }) => [audio, blind].some((file) => all[0].source.endsWith(file))) ?? {};
  return { ...all[0], name: name?.match(/\w+$/)[0], sound };
}

const sounds = () => page.$eval("#data", ({ text }) => JSON.parse(text).sounds);
const scores = (tab = page) => tab.$$eval(".stimulus:has(input) output", (all) => all.map(({ value }) => value));
const position = () => page.$eval("#position", (slider) => new Promise((done) => requestAnimationFrame(() => done(Number(slider.value)))));

async function clickAnswering(selector, given) {
  answer = given;
  await page.click(selector);
  answer = undefined;
}

async function downloaded() {
  const file = join(folder, "ratings.csv");
  for (let wait = 0; wait < 600 && !existsSync(file); wait++) await sleep(50);
  return readFileSync(file, "utf8").trim().split("\r\n");
}

async function afresh() {
  await page.evaluate(() => localStorage.clear());
  await page.goto(address);
}

/** Goes to another tab once so many results are stored as heard, and that has arrived there. A hand is slower than both. */
async function goOver(from, to, heard) {
  await from.waitForFunction((heard) => Object.values(localStorage).join().split('"heard":true').length > heard, {}, heard);
  const stored = await from.evaluate(() => Object.entries(localStorage));
  await to.bringToFront();
  await to.waitForFunction((stored) => stored.every(([key, value]) => localStorage.getItem(key) === value), {}, stored);
}

const isPaused = () => page.$$eval("audio", (all) => all.every((audio) => audio.paused));
const timeShown = () => page.$eval("#time", (time) => new Promise((done) => requestAnimationFrame(() => done(time.textContent))));
const loopShown = async () => (await timeShown()).match(/loop (.*) to (.*)/)?.slice(1).map(Number);

/** Presses the mouse at one share of the second track's picture, and lets it go at another. */
async function drag(from, to = from) {
  const plot = (await page.$$(".plot"))[1];
  await plot.scrollIntoView();
  const { x, y, width, height } = await plot.boundingBox();
  await page.mouse.move(x + from * width, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + height / 2);
  await page.mouse.up();
}

async function fitsWideAndNarrow(view) {
  for (const width of [375, 1280]) {
    await page.setViewport({ width, height: 900 });
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${view} at ${width}`);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${view}-${width}.png`) });
  }
}

test("names stay text, and pictures and measures show", async () => {
  assert.deepEqual(await texts("option"), [AWKWARD_SOUND, "hiss.wav"]);
  assert.deepEqual(await texts("#tracks .name"), ["original", "hybrid", "wsola", AWKWARD_METHOD]);
  assert.deepEqual(await page.$$eval("img", (all) => all.map((image) => image.naturalWidth > 0)), [true, true, true, true]);
  assert.equal((await texts("dt")).filter((name) => name === "spectrum").length, 3);
});

test("switching keeps the position, and the loop goes round", async () => {
  await press("1", ...Array(6).fill("ArrowRight"));
  const first = await playing();
  await press("2");
  const second = await playing();
  assert.deepEqual([first.name, second.name], ["hybrid", "wsola"]);
  assert.ok(first.share >= 0.29 && second.share >= first.share - 0.001 && second.share < first.share + 0.3);

  await press("Space", "i", "ArrowRight", "o", "ArrowRight", "ArrowRight");
  assert.ok(await page.$$eval("audio", (all) => all.every((audio) => audio.paused)));
  const beyond = await page.$$eval("audio", (all) => all[2].currentTime);
  await press("Space");
  await press("ArrowLeft", "ArrowLeft", "ArrowLeft");
  const inLoop = (test) => page.waitForFunction(test, {}, beyond - 1.6);
  await inLoop((end) => document.querySelectorAll("audio")[2].currentTime > end - 0.4);
  await inLoop((end) => document.querySelectorAll("audio")[2].currentTime < end - 0.4);
  await fitsWideAndNarrow("explore");
  await press("l", "n", "0");
  assert.equal((await playing()).name, "original");
  assert.equal(await page.$eval("#sound", (menu) => menu.value), "hiss.wav");
});

test("a click outside the loop plays from there, and one end of the loop moves without the other", async () => {
  await drag(0.25, 0.5);
  assert.deepEqual(await loopShown(), [4, 8]);
  await drag(0.5, 0.375);
  await drag(0.75);
  await page.waitForFunction(() => document.querySelectorAll("audio")[1].currentTime > 12.2);
  assert.deepEqual(await loopShown(), [4, 6]);
  await press("i");
  const [start, end] = await loopShown();
  assert.ok(start > 12 && end === 16);
});

test("space and the arrows do the same whatever was clicked last", async () => {
  for (const clicked of ["#loop-clear", "#next-sound", "#to-explore", "#sound"]) {
    await (clicked === "#sound" ? page.focus(clicked) : page.click(clicked));
    if (!(await isPaused())) await press("Space");
    const [sound, start] = [await page.$eval("#sound", (menu) => menu.value), await position()];
    await press("ArrowLeft", "ArrowLeft", "ArrowRight");
    const moved = await position();
    assert.ok(Math.abs(moved - Math.max(start - 50, 50)) <= 2, `${clicked}: ${start} to ${moved}`);
    await press("Space");
    await playing();
    assert.equal(await page.$eval("#sound", (menu) => menu.value), sound);
  }
});

test("the blind test hides the names, then reveals and saves the scores", async () => {
  await press("b", "n");
  assert.deepEqual(await texts("#message"), ["Listen to result 1 first."]);
  for (let trial = 1; trial <= 4; trial++) {
    assert.match((await texts("#trial-title"))[0], new RegExp(`^Trial ${trial} of 4`));
    assert.doesNotMatch(await page.evaluate(() => document.body.innerText), /hybrid|wsola|sox/);
    if (trial === 1) {
      for (const key of ["1", "2", "3"]) await press(key).then(playing);
      await press("n");
      assert.deepEqual(await texts("#message"), ["Rate result 1 first, by moving its slider."]);
      await fitsWideAndNarrow("blind");
    }
    for (const number of [1, 2, 3]) {
      await page.click(`.stimulus:nth-child(${number + 1}) button`);
      const { name } = await playing();
      await press(...{ hybrid: ["End"], wsola: ["Home"], sox: Array(3).fill("ArrowRight") }[name]);
    }
    await press("e");
    await page.click("#to-explore");
    assert.doesNotMatch(await page.evaluate(() => document.body.innerText), /hybrid|wsola|sox/);
    await page.click("#next-trial");
    if (trial === 2) await page.reload();
  }
  assert.deepEqual(await texts("#scores tr"), ["hybrid100.0", `${AWKWARD_METHOD}53.0`, "wsola0.0"]);
  await press("Tab");
  await page.keyboard.type("listener 1");
  await fitsWideAndNarrow("results");
  await press("Tab", "Enter");

  const rows = await downloaded();
  assert.equal(rows.length, 13);
  assert.ok(rows.includes(`"listener 1","'${AWKWARD_SOUND.replaceAll('"', '""')}",8,"hybrid",2,100`));
  const table = run(dilato, "ratings", "ratings.csv");
  for (const [method, score] of Object.entries(SCORES)) assert.match(table, new RegExp(`%\\.wav +\\S*${method} +${score}\\.0`));

  // The download may have been cancelled, so nothing is forgotten yet.
  await page.reload();
  await clickAnswering("#restart", false);
  assert.equal(await page.$eval("#listener", (field) => field.value), "listener 1");
  assert.equal((await texts("#scores tr")).length, 3);
  await clickAnswering("#restart", true);
  assert.equal(await page.$eval("#listener", (field) => field.value), "");
  assert.deepEqual(await texts("#stimuli output"), ["", "not rated", "not rated", "not rated"]);
  assert.deepEqual(faults, []);
});

test("arrows move the slider that has the focus and otherwise seek, and nothing jumps or lingers", async () => {
  await afresh();
  const places = () => page.$$eval(".stimulus", (all) => all.map((row) => row.getBoundingClientRect().toJSON()));
  await press("b", "3");
  await playing();
  const before = await places();
  await press("Space", "n");
  assert.deepEqual([await texts("#message"), await places()], [["Listen to result 1 first."], before]);
  await page.click(".stimulus:nth-child(3) input");
  await press("ArrowRight", "ArrowUp");
  assert.deepEqual([await scores(), await texts("#message"), await places()], [["not rated", "52", "not rated"], [""], before]);

  await page.click("#loop-clear");
  const start = await position();
  await press("ArrowRight", "ArrowUp");
  assert.ok(Math.abs((await position()) - start - 50) <= 1);
  assert.deepEqual(await scores(), ["not rated", "52", "not rated"]);
});

test("a second tab goes on with the same test", async (context) => {
  await afresh();
  const other = await browser.newPage();
  // Left in front, it would stop the sound of the later tests.
  context.after(() => other.isClosed() || other.close());
  // It hears nothing of the first tab, as one that the browser has put to sleep.
  await other.evaluateOnNewDocument(() => addEventListener("storage", (event) => event.stopImmediatePropagation()));
  await other.goto(address);
  await page.bringToFront();
  await press("b", "1", "End");
  await goOver(page, other, 1);
  for (const key of ["b", "2", "Home"]) await other.keyboard.press(key);
  assert.deepEqual(await scores(other), ["100", "0", "not rated"]);
  await goOver(other, page, 2);
  await other.close();
  await page.reload();
  assert.deepEqual(await scores(), ["100", "0", "not rated"]);
});

test("a page that is made again offers the ratings of the test that was under way", async () => {
  const again = pathToFileURL(join(folder, "again/index.html")).href;
  const make = (factor) => run(dilato, "compare", "sounds/hiss.wav", "again", "--factor", factor, "--methods", "wsola");
  make("2");
  await page.goto(again);
  await press("b", "1", "End");
  make("3");
  await page.reload();
  await press("b", "1", "Home");
  await page.reload();
  rmSync(join(folder, "ratings.csv"), { force: true });
  await page.click("#save-earlier");
  assert.deepEqual((await downloaded()).slice(1), ['"","hiss.wav",2,"wsola",1,100']);
  await clickAnswering("#forget-earlier", true);
  assert.deepEqual([await page.$eval("#earlier", ({ hidden }) => hidden), await scores()], [true, ["0"]]);
});

test("after Back the menu names the sound that plays", async () => {
  await afresh();
  await page.select("#sound", "hiss.wav");
  await page.goto("about:blank");
  await page.goBack();
  await press("1");
  assert.equal((await playing()).sound, await page.$eval("#sound", (menu) => menu.value));
});

test("no seek is lost while a sound loads", async () => {
  await afresh();
  await page.evaluate(
    () =>
      new Promise((done) => {
        const press = (key) => dispatchEvent(new KeyboardEvent("keydown", { key }));
        ["n", "ArrowRight", "ArrowRight"].forEach(press);
        const first = document.querySelector("audio");
        document.addEventListener("loadedmetadata", ({ target }) => target === first && done(press("ArrowRight")), true);
      }),
  );
  assert.equal(await position(), 150);
});

test("in the blind test, no file's name gives its method away", async () => {
  await afresh();
  await press("b", "1");
  await playing();
  const names = await page.$$eval("audio", (all) => all.map(({ src }) => /\/blind\/[0-9a-f]{16}\.wav$/.test(src)));
  assert.deepEqual(names, [true, true, true, true]);
});

test("it seeks on a server that cannot, and a file that does not play is not heard", async () => {
  server = spawn("python3", ["-u", "-m", "http.server", "--bind", "127.0.0.1", "0"], { cwd: join(folder, "out"), stdio: ["ignore", "pipe", "ignore"] });
  const [greeting] = await once(server.stdout, "data");
  await page.goto(`http://127.0.0.1:${String(greeting).match(/port (\d+)/)[1]}/`);
  await drag(0.75);
  assert.ok((await playing()).share >= 0.74);
  await press("2");
  assert.ok((await playing()).share >= 0.74);

  for (const { tracks } of await sounds()) {
    renameSync(join(folder, "out", tracks[1].blind), join(folder, "gone.wav"));
  }
  await page.setCacheEnabled(false);
  await press("b");
  const missing = [];
  for (const key of ["1", "2", "3"]) {
    await press(key);
    const isHeard = () => [...document.querySelectorAll("audio")].some((audio) => !audio.paused && audio.currentTime > 0);
    await page.waitForFunction(`(${isHeard})() || document.querySelector("#message").textContent`);
    if (await isPaused()) missing.push(key);
  }
  await press("n");
  assert.deepEqual(await texts("#message"), [`Listen to result ${missing} first.`]);
  assert.deepEqual(faults, []);
});
