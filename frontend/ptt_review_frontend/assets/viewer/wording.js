// Times, numbers and names as the viewer writes them. What is not known is a dash, never 0.

/** @import { Details, EventState, NewRegion } from "./api-types.js" */

export const UNKNOWN = "–";
export const EPOCH_S = 30;

const DAY_S = 86_400;
const GROUPED = new Intl.NumberFormat("en");

/** @type {Record<string, string>} */
export const TRUST_TONES = { good: ".tag-good", limited: ".tag-caution", poor: ".tag-bad" };

/**
 * An event's verdict, with how it was given.
 * @param {EventState} state
 */
export function verdictText({ verdict, blind, accepted_suggestion, bulk_step }) {
  if (bulk_step) return "Accepted in bulk";
  if (accepted_suggestion && verdict === "confirmed") return "Accepted from PTT";
  return `${VERDICTS[verdict].label}${blind ? ", blind" : ""}`;
}

export const VERDICTS = {
  unreviewed: { label: "Unreviewed", sign: "" },
  confirmed: { label: "Confirmed", sign: "✓" },
  rejected: { label: "Rejected", sign: "✕" },
  unsure: { label: "Unsure", sign: "?" },
};

/** @type {Record<string, string>} By the key of a series. A channel has the `lane_name` of its role. */
export const SERIES_NAMES = {
  ptt: "PTT",
  dptt: "ΔPTT",
  heart_rate: "Heart rate",
  pulse_amplitude: "Pulse ampl.",
  pleth_baseline: "Pleth base",
  qrs_breathing: "QRS resp.",
};

/** @type {Record<string, string>} */
export const SITES = {
  frontal_eeg: "frontal EEG",
  central_eeg: "central EEG",
  occipital_eeg: "occipital EEG",
  left_eog: "left EOG",
  right_eog: "right EOG",
  chin_emg: "chin EMG",
  left_leg_emg: "left leg EMG",
  right_leg_emg: "right leg EMG",
  snoring: "snoring",
};

/** @type {Record<string, string>} */
export const TYPES = {
  eeg: "EEG",
  eog: "EOG",
  emg: "EMG",
  ecg: "ECG",
  snoring: "snoring",
  position: "position",
  airflow: "airflow",
  thermal_airflow: "thermal flow",
  belt: "belts",
};

/** @type {Record<string, string>} */
export const EXPLANATIONS = {
  ptt: "Pulse transit time: from each R wave to the arrival of its pulse.",
  dptt: "ΔPTT is the swing of PTT with each breath, and grows with effort.",
  heart_rate: "Heart rate, beat by beat, from the R waves. It rises at an arousal.",
  pulse_amplitude: "The height of each pulse. It falls at an arousal.",
  pleth_baseline: "The mean level of each pulse. It often swings with breathing effort.",
  qrs_breathing: "The height of each QRS complex. It often swings as the lungs fill and empty.",
  position: "The patient's body position.",
};

/** @type {Record<string, string>} */
const REGION_NAMES = { arousal: "Arousal (added)", no_arousal: "Arousal (removed)" };

/** @type {Record<string, string>} */
const STAGE_NAMES = { W: "Wake", R: "REM" };

/** @param {string} stage */
export function stageName(stage) {
  return STAGE_NAMES[stage] ?? stage;
}

/** @param {NewRegion} region */
export function regionName({ purpose, label }) {
  return REGION_NAMES[purpose] ?? (label || capitalised(purpose));
}

/**
 * Abbreviate a name, such as "OA" for "Obstructive apnea".
 * @param {string} label
 */
export function initials(label) {
  return isAcronym(label) ? label : label.replace(/(\w)\w*\s*/g, "$1").toUpperCase();
}

/** @param {string} label */
export function inSentence(label) {
  return isAcronym(label) ? label : label.toLowerCase();
}

/** @param {string} text */
export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${GROUPED.format(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @param {number | null | undefined} value
 * @param {number} decimals
 */
export function number(value, decimals = 1) {
  if (typeof value !== "number" || !Number.isFinite(value)) return UNKNOWN;
  return value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/**
 * Write a percentage as precisely as the oximeter gave it, such as "4%" or "3.6%".
 * @param {number} value
 */
export function percent(value) {
  return `${Number(value.toFixed(1))}%`;
}

/**
 * Write a value with the three or so digits that matter within a range of values.
 * @param {number} value
 * @param {number} range
 */
export function numberWithin(value, range) {
  return number(value, Math.min(Math.max(2 - Math.floor(Math.log10(range)), 0), 12));
}

/**
 * Write a duration, such as "30 s", "2 min" or "1 h".
 * @param {number} seconds
 */
export function length(seconds) {
  if (seconds < 120) return `${seconds} s`;
  return seconds < 3600 ? `${seconds / 60} min` : `${seconds / 3600} h`;
}

/**
 * The time of day at which a recording starts, in seconds; 0 if that is not known.
 * @param {Details} details
 */
export function clockStartS({ start_time }) {
  return (start_time ?? "0").split(":").reduce((total, part) => total * 60 + Number(part), 0);
}

/**
 * The time of day at a moment of a recording, or "+01:02:03" if its start is not known.
 * @param {Details} details
 * @param {number} timeS
 * @param {number} decimals
 */
export function clock(details, timeS, decimals = 0) {
  const scale = 10 ** decimals;
  const ticks = Math.floor((clockStartS(details) + Math.max(timeS, 0)) * scale + 1e-6);
  const whole = Math.floor(ticks / scale) % (details.start_time ? DAY_S : Infinity);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const text = parts.map((part) => String(part).padStart(2, "0")).join(":");
  const fraction = decimals ? `.${String(ticks % scale).padStart(decimals, "0")}` : "";
  return `${details.start_time ? "" : "+"}${text}${fraction}`;
}

/**
 * @param {Details} details
 * @param {number} epoch
 */
export function epochStartS({ first_epoch_start_s }, epoch) {
  return first_epoch_start_s + (epoch - 1) * EPOCH_S;
}

/**
 * @param {Details} details
 * @param {number} timeS
 */
export function epochAt(details, timeS) {
  return Math.floor((timeS - epochStartS(details, 1)) / EPOCH_S) + 1;
}

/**
 * The moment that "2:15", "02:15:30" or an epoch's number names; NaN if the night has none.
 * @param {Details} details
 * @param {string} text
 */
export function parseMoment(details, text) {
  let timeS = NaN;
  const match = text.trim().match(/^\+?(\d{1,3})[:.]([0-5]\d)(?:[:.]([0-5]\d))?$/);
  if (match) {
    timeS =
      Number(match[1]) * 3600 +
      Number(match[2]) * 60 +
      Number(match[3] ?? 0) -
      Math.floor(clockStartS(details));
    if (timeS < 0) timeS += DAY_S;
  } else if (/^\d+$/.test(text.trim())) {
    timeS = Number(text) ? Math.max(epochStartS(details, Number(text)), 0) : NaN;
  }
  return timeS >= 0 && timeS <= details.duration_s ? timeS : NaN;
}

/** @param {string} label */
function isAcronym(label) {
  return label === label.toUpperCase();
}
