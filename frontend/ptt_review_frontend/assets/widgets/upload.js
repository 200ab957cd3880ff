// Uploading nights, one after the other. Uploads go on while the user looks at other pages.

import { upload } from "../api.js";
import { element, pageLink } from "../dom.js";
import { dropzone } from "../dropzone.js";
import { NightPlan, planEditor } from "../night-plan.js";

// Enough of a file for the server to tell a recording from a scoring.
const HEAD_BYTES = 256 * 1024;
const SHOWN_SUCCESS_MS = 8000;

const list = element("div.transfers", { "aria-live": "polite" });
const plans = element("div.plans");
let queue = Promise.resolve();
let unfinished = 0;

addEventListener("beforeunload", (event) => unfinished && event.preventDefault());

/** The second click of a double click is ignored: it would hit whatever has moved there. */
function button(label, action, selector = "button.button") {
  return element(selector, { onclick: (event) => event.detail > 1 || action() }, label);
}

/** A line of the list, which `show` fills anew at each step. */
function addLine(name) {
  const line = element("div.transfer");
  list.append(line);
  const show = (...children) =>
    line.replaceChildren(element("b", { title: name }, name), ...children.filter(Boolean));
  return { show, remove: () => line.remove() };
}

function showFailure(line, message, ...remedies) {
  const dismiss = button("Dismiss", line.remove);
  line.show(element("span.transfer-error", { role: "alert" }, message), ...remedies, dismiss);
}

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
    // With its folders, so that two folders' night.edf can be told apart.
    for (const name of names) form.append(field, files.get(name), night.sentAs.get(name) ?? name);
  }
  return form;
}

function outcome({ continuations }, { duplicate, added_scorings }) {
  const scorings = added_scorings.join(", ");
  if (duplicate && scorings)
    return `Already uploaded; added ${scorings}, so its indices may change`;
  if (duplicate) return "Already uploaded; no copy was made";
  const joined = continuations.length ? ` as one night of ${continuations.length + 1} files` : "";
  return `Uploaded${joined}${scorings && ` with ${scorings}`}`;
}

async function send(line, night, files, fields) {
  const progress = element("progress", { max: 1, value: 0 });
  const status = element("span.muted", {}, "Sending");
  line.show(progress, status);
  const accepted = await upload("/recordings", nightForm(night, files, fields), (share) => {
    progress.value = share;
    status.textContent = share < 1 ? `Sending, ${Math.floor(100 * share)}%` : "Checking";
  });
  const open = pageLink("a", `/recordings/${accepted.id}`, "Open");
  if (accepted.warnings.length) {
    return showFailure(line, accepted.warnings.map(({ message }) => message).join(" "), open);
  }
  line.show(element("span.muted", {}, outcome(night, accepted)), open);
  setTimeout(line.remove, SHOWN_SUCCESS_MS);
}

const mayPass = (error) => error.status === 0 || error.status >= 500;

/** What the user can do about a refusal, short of exporting the night again. */
function remedies(error, night, again) {
  if (mayPass(error)) return [button("Try again", () => again())];
  if (error.code === "other_patient") {
    return [
      button("File there", () => again({ on_other_patient: "accept" })),
      button("Upload without a code", () => again({ patient_code: "" })),
    ];
  }
  if (error.code === "nothing_to_use") {
    const label = element("input.input", { placeholder: "ECG label", "aria-label": "ECG label" });
    return [label, button("Use as ECG", () => again({ ecg: label.value }))];
  }
  // The longest name, since "notes.txt" is also found in a message about "tech notes.txt".
  const [blamed] = night.scorings
    .filter((name) => error.message.includes(name.split("/").pop()))
    .sort((first, second) => second.length - first.length);
  if (!blamed) return [];
  const scorings = night.scorings.filter((name) => name !== blamed);
  const label = `Upload without ${scorings.length ? blamed.split("/").pop() : "scorings"}`;
  return [button(label, () => again({}, { ...night, scorings }))];
}

function enqueue(line, night, files, fields) {
  unfinished += 1;
  line.show(element("span.muted", {}, "Waiting"));
  const again = (more = {}, changed = night) =>
    enqueue(line, changed, files, { ...fields, ...more });
  queue = queue
    .then(() => send(line, night, files, fields))
    .catch((error) => showFailure(line, error.message, ...remedies(error, night, again)))
    .finally(() => (unfinished -= 1));
}

/** Show the plan and any question. Gives the fields to send, or null if the user cancels. */
function askToGoOn(plan, question, fields) {
  const { promise, resolve } = Promise.withResolvers();
  const answers = question
    ? [
        button("File there", () => resolve({ ...fields, on_other_patient: "accept" })),
        button("Upload without a code", () => resolve({})),
      ]
    : [button("Upload", () => resolve(fields), "button.button.button-primary")];
  const editor = planEditor(plan, ({ length }) => {
    for (const answer of answers) answer.disabled = !length;
    if (!question) answers[0].textContent = `Upload ${length} night${length === 1 ? "" : "s"}`;
  });
  const title = "Check which files make which night";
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
      question && element("span.transfer-error", { role: "alert" }, question),
      answers,
      button("Cancel", () => resolve(null)),
    ),
  );
  plans.append(panel);
  panel.focus();
  return promise.finally(() => panel.remove());
}

async function take(dropped, patientCode, isOneNight) {
  // Browsers write these three characters of a file name in percent code.
  const asSent = (name) => name.replace(/["\r\n]/g, encodeURIComponent);
  const files = new Map(dropped.map(({ name, file }) => [asSent(name), file]));
  const heads = new FormData();
  for (const { name, file } of dropped) heads.append("file", file.slice(0, HEAD_BYTES), name);
  heads.append("sizes", new Blob([dropped.map(({ file }) => file.size).join()]));
  // The files of one night have one patient, which the server checks when it stores them.
  if (!isOneNight) heads.append("patient_code", patientCode);
  const pairing = await upload("/pairings", heads);

  const plan = new NightPlan(pairing);
  if (isOneNight) plan.joinAll();
  const typed = { patient_code: patientCode, on_other_patient: "refuse" };
  const mustAsk = pairing.patient_question || !(isOneNight || plan.isPlain);
  const fields = mustAsk ? await askToGoOn(plan, pairing.patient_question, typed) : typed;
  if (!fields) return;
  for (const night of plan.nights) enqueue(addLine(night.recording), night, files, fields);
  for (const name of mustAsk ? [] : plan.leftOut) {
    const advice = "Drop it together with its recording, or add it on that recording's page.";
    showFailure(addLine(name), `This is not a recording, and matches none by name. ${advice}`);
  }
  const used = new Set(plan.names);
  const ignored = [...files.keys()].filter((name) => !used.has(name));
  if (ignored.length) showIgnored(addLine(ignored.join(", ")), plan.recordings.length > 0);
}

function showIgnored(line, hasRecordings) {
  const cause = "Neither a recording nor a scoring.";
  const advice = "Export the night from your sleep system as EDF.";
  if (!hasRecordings) return showFailure(line, `${cause} ${advice}`);
  line.show(element("span.muted", {}, `${cause} Left out.`), button("Dismiss", line.remove));
}

async function takeOrTell(...drop) {
  try {
    await take(...drop);
  } catch (error) {
    const line = addLine("Upload");
    const again = button("Try again", () => {
      line.remove();
      takeOrTell(...drop);
    });
    showFailure(line, error.message, mayPass(error) && again);
  }
}

export function mount(place, _props, signal) {
  const patientCode = element("input.input", {
    placeholder: "Patient code (optional)",
    "aria-label": "Patient code for the next upload",
    maxlength: 200,
  });
  const oneNight = element("input", { type: "checkbox" });
  const title = "Joins all the EDF files of the next drop, even if they lie hours apart";
  const options = element(
    "div.dropzone-options",
    {},
    element("label", { title }, oneNight, "One night in several files"),
    patientCode,
  );
  const onFiles = (dropped) => {
    if (!dropped.length) return;
    takeOrTell(dropped, patientCode.value, oneNight.checked);
    // The next night is most likely another patient's.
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
