// Ratings as a file, and the offer of those that an earlier page has left.
/* global earlierTests, element */
/* exported offerEarlierRatings, saveRatings */
"use strict";

/**
 * Spreadsheets would run a cell that starts like a formula, so it gets an apostrophe.
 * @param {string} text
 */
function csvText(text) {
  return `"${text.replace(/^(?=\s*[=+\-@]|['\t\r])/, "'").replaceAll('"', '""')}"`;
}

/**
 * A page is not told whether a download was cancelled, so this never counts as having saved them.
 * @param {{ factor: number, listener?: string, ratings: Rating[] }} test
 */
function saveRatings({ factor, listener = "", ratings }) {
  const lines = ratings.map(({ sound, method, repeat, score }) =>
    [csvText(listener.trim()), csvText(sound), factor, csvText(method), repeat, score].join(","),
  );
  // The byte-order mark tells spreadsheets that this is UTF-8.
  const text = ["\ufefflistener,sound,factor,method,repeat,score", ...lines, ""].join("\r\n");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "ratings.csv" }).click();
}

function offerEarlierRatings() {
  const [test] = earlierTests();
  element("#earlier", HTMLElement).hidden = !test;
  if (!test) return;
  element("#earlier-count", HTMLElement).textContent = String(test.ratings.length);
  element("#save-earlier", HTMLElement).onclick = () => saveRatings(test);
  element("#forget-earlier", HTMLElement).onclick = () => {
    if (confirm("The earlier ratings are lost unless you have them in a file. Forget them?")) test.forget();
    offerEarlierRatings();
  };
}
