// Uploading nights, one after the other. Uploads go on while the user looks at other pages.

import { upload } from "../api.js";
import { element, pageLink } from "../dom.js";
import { dropzone } from "../dropzone.js";
import { baseName, NightPlan, planEditor } from "../night-plan.js";

/** @import { DroppedFile } from "../dropzone.js" */
/** @import { Night, Pairing } from "../night-plan.js" */

/**
 * @typedef {Map<string, File>} Files The dropped files, by the names that the server knows.
 * @typedef {Record<string, string>} Fields The text fields of an upload.
 * @typedef {ReturnType<typeof addLine>} Line
 * @typedef {Error & { status: number, code: string }} Refusal
 * @typedef {(more?: Fields, changed?: Night) => void} SendAgain
 *
 * @typedef {object} Accepted The answer of `POST /recordings`.
 * @property {number} id
 * @property {boolean} duplicate
 * @property {string[]} added_scorings
 * @property {{ message: string }[]} warnings
 */

// Enough of a file for the server to tell a recording from a scoring.
const HEAD_BYTES = 256 * 1024;
const SHOWN_SUCCESS_MS = 8000;

const list = element("div.transfers", { "aria-live": "polite" });
const plans = element("div.plans");
let queue = Promise.resolve();
let unfinished = 0;

addEventListener("beforeunload", (event) => unfinished && event.preventDefault());

/** @type {(selector: string, attributes: Parameters<typeof element>[1]) => HTMLInputElement} */
const input = (selector, attributes) =>
  /** @type {HTMLInputElement} */ (element(selector, attributes));

/**
 * The second click of a double click is ignored: it would hit whatever has moved there.
 * @param {string} label
 * @param {() => void} action
 */
function button(label, action, selector = "button.button") {
  const onclick = (/** @type {MouseEvent} */ event) => event.detail > 1 || action();
  return element(selector, { onclick }, label);
}

/**
 * A line of the list, which `show` fills again at each step.
 * @param {string} name
 */
function addLine(name) {
  const line = element("div.transfer");
  list.append(line);
  /** @param {(HTMLElement | false)[]} children */
  const show = (...children) =>
    line.replaceChildren(
      element("b", { title: name }, name),
      ...children.filter((child) => child !== false),
    );
  return { show, remove: () => line.remove() };
}

/**
 * @param {Line} line
 * @param {string} message
 * @param {(HTMLElement | false)[]} remedies
 */
function showFailure(line, message, ...remedies) {
  const dismiss = button("Dismiss", line.remove);
  line.show(element("span.transfer-error", { role: "alert" }, message), ...remedies, dismiss);
}

/**
 * @param {Night} night
 * @param {Files} files
 * @param {Fields} fields
 */
function nightForm(night, files, fields) {
  const form = new FormData();
  const parts = {
    file: [night.recording],
    scoring: night.scorings,
    companion: night.companions,
    continuation: night.continuations,
  };
  for (const [field, text] of Object.entries(fields)) form.append(field, text);
  for (const [field, names] of Object.entries(parts)) {
    // The name includes its folders, so that night.edf from two folders can be told apart.
    for (const name of names) {
      form.append(field, /** @type {File} */ (files.get(name)), night.sentAs.get(name) ?? name);
    }
  }
  return form;
}

/**
 * @param {Night} night
 * @param {Accepted} accepted
 */
function outcome({ continuations }, { duplicate, added_scorings }) {
  const scorings = added_scorings.join(", ");
  if (duplicate && scorings)
    return `Already uploaded; added ${scorings}, so its indices may change`;
  if (duplicate) return "Already uploaded; no copy was made";
  const joined = continuations.length ? ` as one night of ${continuations.length + 1} files` : "";
  return `Uploaded${joined}${scorings && ` with ${scorings}`}`;
}

/**
 * @param {Line} line
 * @param {Night} night
 * @param {Files} files
 * @param {Fields} fields
 */
async function send(line, night, files, fields) {
  const progress = /** @type {HTMLProgressElement} */ (element("progress", { max: 1, value: 0 }));
  const status = element("span.muted", {}, "Sending");
  line.show(progress, status);
  /** @param {number} share */
  const onProgress = (share) => {
    progress.value = share;
    status.textContent = share < 1 ? `Sending, ${Math.floor(100 * share)}%` : "Checking";
  };
  /** @type {Accepted} */
  const accepted = await upload("/recordings", nightForm(night, files, fields), onProgress);
  const open = pageLink("a", `/recordings/${accepted.id}`, "Open");
  if (accepted.warnings.length) {
    return showFailure(line, accepted.warnings.map(({ message }) => message).join(" "), open);
  }
  line.show(element("span.muted", {}, outcome(night, accepted)), open);
  setTimeout(line.remove, SHOWN_SUCCESS_MS);
}

/**
 * Whether the cause may go away by itself.
 * @param {Refusal} error
 */
const mayPass = (error) => error.status === 0 || error.status >= 500;

/**
 * What the user can do about a refusal, other than exporting the night again.
 * @param {Refusal} error
 * @param {Night} night
 * @param {SendAgain} again
 */
function remedies(error, night, again) {
  if (mayPass(error)) return [button("Try again", () => again())];
  if (error.code === "other_patient") {
    return [
      button("Assign to this patient", () => again({ on_other_patient: "accept" })),
      button("Upload without a code", () => again({ patient_code: "" })),
    ];
  }
  if (error.code === "nothing_to_use") {
    const label = input("input.input", { placeholder: "ECG label", "aria-label": "ECG label" });
    return [label, button("Use as ECG", () => again({ ecg: label.value }))];
  }
  // Take the longest name, since "notes.txt" is also found in a message about "tech notes.txt".
  const [blamed] = night.scorings
    .filter((name) => error.message.includes(baseName(name)))
    .sort((first, second) => second.length - first.length);
  if (!blamed) return [];
  const scorings = night.scorings.filter((name) => name !== blamed);
  const label = `Upload without ${scorings.length ? baseName(blamed) : "scorings"}`;
  return [button(label, () => again({}, { ...night, scorings }))];
}

/**
 * @param {Line} line
 * @param {Night} night
 * @param {Files} files
 * @param {Fields} fields
 */
function enqueue(line, night, files, fields) {
  unfinished += 1;
  line.show(element("span.muted", {}, "Waiting"));
  /** @type {SendAgain} */
  const again = (more = {}, changed = night) =>
    enqueue(line, changed, files, { ...fields, ...more });
  queue = queue
    .then(() => send(line, night, files, fields))
    .catch((error) => showFailure(line, error.message, ...remedies(error, night, again)))
    .finally(() => (unfinished -= 1));
}

/**
 * Show the plan and any question. Returns the fields to send, or null if the user cancels.
 * @param {NightPlan} plan
 * @param {string | undefined} question
 * @param {Fields} fields
 */
function askToGoOn(plan, question, fields) {
  /** @type {PromiseWithResolvers<Fields | null>} */
  const { promise, resolve } = Promise.withResolvers();
  const answers = question
    ? [
        button("Assign to this patient", () => resolve({ ...fields, on_other_patient: "accept" })),
        button("Upload without a code", () => resolve({ ...fields, patient_code: "" })),
      ]
    : [button("Upload", () => resolve(fields), "button.button.button-primary")];
  const editor = planEditor(plan, ({ length }) => {
    for (const answer of answers) answer.toggleAttribute("disabled", !length);
    if (!question) answers[0].textContent = `Upload ${length} night${length === 1 ? "" : "s"}`;
  });
  const title = "Check which files belong to which night";
  const code = fields.patient_code ? ` Patient code: ${fields.patient_code}` : "";
  const panel = element(
    "section.plan",
    { "aria-label": title, tabindex: -1 },
    element(
      "header",
      {},
      element("b", {}, title),
      element("span.muted", {}, `Nothing is stored yet.${code}`),
    ),
    editor,
    element(
      "footer",
      {},
      question ? element("span.transfer-error", { role: "alert" }, question) : null,
      answers,
      button("Cancel", () => resolve(null)),
    ),
  );
  plans.append(panel);
  panel.focus();
  return promise.finally(() => panel.remove());
}

/**
 * @param {DroppedFile[]} dropped
 * @param {{ patientCode: string, team: string, isOneNight: boolean }} options
 */
async function take(dropped, { patientCode, team, isOneNight }) {
  // Browsers write these three characters of a file name percent-encoded.
  const asSent = (/** @type {string} */ name) => name.replace(/["\r\n]/g, encodeURIComponent);
  const files = new Map(dropped.map(({ name, file }) => [asSent(name), file]));
  const heads = new FormData();
  for (const { name, file } of dropped) heads.append("file", file.slice(0, HEAD_BYTES), name);
  heads.append("sizes", new Blob([dropped.map(({ file }) => file.size).join()]));
  // The files of one night have one patient, which the server checks when it stores them.
  if (!isOneNight) heads.append("patient_code", patientCode);
  /** @type {Pairing} */
  const pairing = await upload("/pairings", heads);

  const plan = new NightPlan(pairing);
  if (isOneNight) plan.joinAll();
  const typed = { patient_code: patientCode, team, on_other_patient: "refuse" };
  const mustAsk = pairing.patient_question || !(isOneNight || plan.isPlain);
  const fields = mustAsk ? await askToGoOn(plan, pairing.patient_question, typed) : typed;
  if (!fields) return;
  for (const night of plan.nights) enqueue(addLine(night.recording), night, files, fields);
  for (const name of mustAsk ? [] : plan.leftOut) {
    const advice = "Drop it together with its recording, or add it on that recording's page.";
    showFailure(
      addLine(name),
      `This file is not a recording, and its name matches no recording. ${advice}`,
    );
  }
  const used = new Set(plan.names);
  const ignored = [...files.keys()].filter((name) => !used.has(name));
  if (ignored.length) showIgnored(addLine(ignored.join(", ")), plan.recordings.length > 0);
}

/**
 * @param {Line} line
 * @param {boolean} hasRecordings
 */
function showIgnored(line, hasRecordings) {
  const cause = "This file is neither a recording nor a scoring.";
  const advice = "Export the night from your sleep system as EDF.";
  if (!hasRecordings) return showFailure(line, `${cause} ${advice}`);
  line.show(element("span.muted", {}, `${cause} Left out.`), button("Dismiss", line.remove));
}

/** @param {Parameters<typeof take>} drop */
async function takeOrTell(...drop) {
  try {
    await take(...drop);
  } catch (error) {
    const line = addLine("Upload");
    const again = button("Try again", () => {
      line.remove();
      takeOrTell(...drop);
    });
    const refusal = /** @type {Refusal} */ (error);
    showFailure(line, refusal.message, mayPass(refusal) && again);
  }
}

/**
 * @param {HTMLElement} place
 * @param {{ teams: string[], mayHaveNoTeam: boolean }} props
 * @param {AbortSignal} signal
 */
export function mount(place, { teams, mayHaveNoTeam }, signal) {
  const patientCode = input("input.input", {
    placeholder: "Patient code (optional)",
    "aria-label": "Patient code for the next upload",
    maxlength: 200,
  });
  const team = input("select.input", { "aria-label": "Team for the next upload" });
  if (mayHaveNoTeam || teams.length > 1) {
    team.append(new Option(mayHaveNoTeam ? "No team" : "Choose a team", ""));
  }
  team.append(...teams.map((name) => new Option(name, name)));
  const oneNight = input("input", { type: "checkbox" });
  const title =
    "Joins all the EDF files that you drop next into one night, even if they are hours apart";
  const options = element(
    "div.dropzone-options",
    {},
    element("label", { title }, oneNight, "One night in several files"),
    patientCode,
    teams.length ? team : null,
  );
  /** @param {DroppedFile[]} dropped */
  const onFiles = (dropped) => {
    if (!dropped.length) return;
    takeOrTell(dropped, {
      patientCode: patientCode.value,
      team: team.value,
      isOneNight: oneNight.checked,
    });
    // The next night most likely belongs to another patient.
    patientCode.value = "";
    oneNight.checked = false;
  };
  const text =
    "Drop recordings (EDF, BDF, FIF, BrainVision) here, with their scoring files. Folders work too.";
  place.append(
    dropzone({ text, button: "Choose files", extra: options, onFiles, signal }),
    plans,
    list,
  );
}
