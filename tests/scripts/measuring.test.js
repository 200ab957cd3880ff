// The ruler, the reasons why an event does not count, and times as the viewer reads and writes them.

import assert from "node:assert/strict";
import { test } from "node:test";

import { whyNotCounted } from "../../frontend/ptt_review_frontend/assets/viewer/counting.js";
import { keyName } from "../../frontend/ptt_review_frontend/assets/viewer/keys.js";
import { measure, snappedEnd } from "../../frontend/ptt_review_frontend/assets/viewer/ruler.js";
import {
  clock,
  number,
  parseMoment,
} from "../../frontend/ptt_review_frontend/assets/viewer/wording.js";

const [ECG, PLETH, EEG] = [{ id: "ecg" }, { id: "pleth", timed: true }, { id: "eeg", name: "C4" }];
const beats = [
  { r_s: 10, ptt_ms: 165.2, reason: "" },
  { r_s: 11, ptt_ms: 171.8, reason: "ectopic" },
  { r_s: 12, ptt_ms: null, reason: "no_pulse" },
];
const forEachBin = (_, visit) => visit(10.1, -20, 90);
const scene = { startS: 0, endS: 30, pageS: 30, pxPerS: 26, signals: { beats, forEachBin } };

function read([fromLane, fromS], [toLane, toS], { levels = [0, 30], canOverrun = false } = {}) {
  const ends = [snappedEnd(scene, fromLane, fromS), snappedEnd(scene, toLane, toS)];
  const span = ends.map(({ timeS }) => timeS).sort((a, b) => a - b);
  const band = { lane: fromLane, range: [-50, 50], unit: { name: "µV", factor: 1 }, canOverrun };
  return measure(scene, band, { span, ends, levels }).words;
}

test("the ruler reads a beat's PTT in milliseconds, in either direction", () => {
  const ptt = "PTT, from R wave to pulse arrival";
  assert.equal(read([ECG, 10.1], [PLETH, 10.05]), `165 ms · ${ptt}`);
  assert.equal(read([PLETH, 11.3], [ECG, 10.9]), `172 ms · ${ptt}, of a rejected beat`);
});

test("the ruler calls nothing else a PTT, and does not snap to what is far or missing", () => {
  assert.equal(read([ECG, 10], [PLETH, 11.2]), "1172 ms · from R wave to pulse arrival");
  assert.equal(read([ECG, 12], [PLETH, 12.2]), "200 ms · from R wave");
  assert.equal(read([ECG, 10.5], [PLETH, 10.7]), "200 ms");
  assert.equal(snappedEnd({ ...scene, pxPerS: 2 }, ECG, 10.1).timeS, 10.1);
});

test("the ruler gives a height outside a lane only where the trace is drawn there", () => {
  const intoNextLane = (level) =>
    read([EEG, 10], [PLETH, 10.5], { levels: [0, level], canOverrun: true });
  assert.match(intoNextLane(90), /height 90 µV/);
  assert.equal(intoNextLane(-90), "500 ms");
});

function reasonFor(fields, rules = {}) {
  const countingRules = { basis: "sleep", spans: [[100, 200]], shortest_drawn_s: 10, ...rules };
  const event = { onset_s: 150, duration_s: 15, kind: "apnea", source: "scoring", ...fields };
  return whyNotCounted(event, { night: { countingRules }, review: { hides: () => false } });
}

test("an event counts if it begins or ends in sleep", () => {
  for (const onset_s of [86, 100, 199]) assert.equal(reasonFor({ onset_s }), null);
  for (const onset_s of [85, 200]) assert.match(reasonFor({ onset_s }), /scored as sleep/);
  assert.match(reasonFor({ onset_s: 86 }, { by_onset_only: true }), /does not begin/);
  assert.match(reasonFor({ onset_s: 0 }, { basis: "recording" }), /recording time/);
});

test("only a drawn event can be too short, and a child's limit is lower", () => {
  assert.equal(reasonFor({ duration_s: 9 }), null);
  assert.equal(reasonFor({ duration_s: 10, source: "reviewer" }), null);
  assert.match(reasonFor({ duration_s: 9.99, source: "reviewer" }), /at least 10 s/);
  assert.equal(reasonFor({ duration_s: 9, source: "reviewer" }, { shortest_drawn_s: 6.5 }), null);
  assert.match(reasonFor({ kind: "rera" }), /only in the RDI/);
});

test("clock times run past midnight, and can be typed back in", () => {
  const details = { start_time: "23:10:00", duration_s: 28_800, first_epoch_start_s: 0 };
  assert.equal(clock(details, 3723.45, 1), "00:12:03.4");
  assert.equal(clock({ start_time: null }, 90_000), "+25:00:00");
  assert.deepEqual(
    ["0:12:03", "3", "08:00", "0", "noon"].map((text) => parseMoment(details, text)),
    [3723, 60, NaN, NaN, NaN],
  );
});

test("an unknown number is a dash, and zero has no sign", () => {
  assert.deepEqual(
    [null, NaN, -0.04, -1.26].map((value) => number(value)),
    ["–", "–", "0.0", "−1.3"],
  );
});

test("keys have the same names on French and German keyboards", () => {
  assert.equal(keyName({ key: "é", code: "Digit2" }), "2");
  assert.equal(keyName({ key: "[", code: "Digit8", ctrlKey: true, altKey: true }), "[");
  assert.equal(keyName({ key: "z", code: "KeyY", metaKey: true }), "Ctrl+Z");
});
