// Uploading nights, one after the other. Uploads go on while the user looks at other pages.

import { upload } from "../api.js";
import { element, pageLink } from "../dom.js";
import { dropzone } from "../dropzone.js";

// Enough of a file for the server to tell a recording from a scoring.
const HEAD_BYTES = 256 * 1024;
const SHOWN_SUCCESS_MS = 8000;

const list = element("div.transfers", { "aria-live": "polite" });
let queue = Promise.resolve();
let unfinished = 0;

addEventListener("beforeunload", (event) => unfinished && event.preventDefault());

/** A line of the list, which `show` fills anew at each step. */
function addLine(name) {
  const line = element("div.transfer");
  list.append(line);
  const show = (...children) =>
    line.replaceChildren(element("b", { title: name }, name), ...children.filter(Boolean));
  return { show, remove: () => line.remove() };
}

function showFailure(line, message, ...remedies) {
  const dismiss = element("button.button", { onclick: line.remove }, "Dismiss");
  line.show(element("span.transfer-error", { role: "alert" }, message), ...remedies, dismiss);
}

function nightForm(night, files, fields) {
  const form = new FormData();
  const parts = {
    file: [night.recording],
    scoring: night.scorings,
    companion: night.companions,
    continuation: night.continuations ?? [],
  };
  for (const [field, text] of Object.entries(fields)) form.append(field, text);
  for (const [field, names] of Object.entries(parts)) {
    for (const name of names) form.append(field, files.get(name));
  }
  return form;
}

async function send(line, night, files, fields) {
  const progress = element("progress", { max: 1, value: 0 });
  const status = element("span.muted", {}, "Sending");
  line.show(progress, status);
  const accepted = await upload("/recordings", nightForm(night, files, fields), (share) => {
    progress.value = share;
    status.textContent = share < 1 ? `Sending, ${Math.floor(100 * share)}%` : "Checking";
  });
  const scorings = night.scorings.length ? ` with ${night.scorings.join(", ")}` : "";
  const outcome = accepted.duplicate ? "Already uploaded; no copy was made" : `Uploaded${scorings}`;
  const open = pageLink("a", `/recordings/${accepted.id}`, "Open");
  if (accepted.warnings.length) {
    return showFailure(line, accepted.warnings.map(({ message }) => message).join(" "), open);
  }
  line.show(element("span.muted", {}, outcome), open);
  setTimeout(line.remove, SHOWN_SUCCESS_MS);
}

/** What the user can do about a refusal, short of exporting the night again. */
function remedies(error, night, again) {
  const button = (label, onclick) => element("button.button", { onclick }, label);
  if (error.status === 0 || error.status >= 500) return [button("Try again", () => again())];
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
  const blamesScoring = night.scorings.some((name) =>
    error.message.includes(name.split("/").pop()),
  );
  const bare = { ...night, scorings: [] };
  return blamesScoring ? [button("Upload without scorings", () => again({}, bare))] : [];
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

/** All the recordings as the consecutive files of one night, which has all the scorings. */
function asOneNight({ nights, unpaired }) {
  if (!nights.length) return { nights, unpaired };
  const [first, ...others] = nights;
  const scorings = [...nights.flatMap((night) => night.scorings), ...unpaired];
  const continuations = others.map((night) => night.recording);
  return { nights: [{ ...first, scorings, continuations }], unpaired: [] };
}

/** The fields to send with the user's answer, or null if the upload is cancelled. */
function askAboutPatient(question, fields) {
  const line = addLine("Is this the right patient?");
  return new Promise((resolve) => {
    const button = (label, answer) => {
      const onclick = () => {
        line.remove();
        resolve(answer);
      };
      return element("button.button", { onclick }, label);
    };
    line.show(
      element("span.transfer-error", { role: "alert" }, question),
      button("File there", { ...fields, on_other_patient: "accept" }),
      button("Upload without a code", {}),
      button("Cancel", null),
    );
  });
}

async function take(dropped, typed, isOneNight) {
  const heads = new FormData();
  for (const { name, file } of dropped) heads.append("file", file.slice(0, HEAD_BYTES), name);
  // The files of one night have one patient, which the server checks when it stores them.
  if (!isOneNight) heads.append("patient_code", typed.patient_code);
  const sorted = await upload("/pairings", heads);
  const fields = sorted.patient_question
    ? await askAboutPatient(sorted.patient_question, typed)
    : { ...typed, on_other_patient: "refuse" };
  if (!fields) return;
  const { nights, unpaired } = isOneNight ? asOneNight(sorted) : sorted;
  // Browsers write these three characters of a file name in percent code.
  const asSent = (name) => name.replace(/["\r\n]/g, encodeURIComponent);
  const files = new Map(dropped.map(({ name, file }) => [asSent(name), file]));
  for (const night of nights) enqueue(addLine(night.recording), night, files, fields);
  for (const name of unpaired) {
    const advice = "Drop it together with its recording, or add it on that recording's page.";
    showFailure(addLine(name), `This is not a recording, and matches none by name. ${advice}`);
  }
  const used = new Set([...unpaired, ...nights.flatMap((night) => Object.values(night).flat())]);
  const ignored = [...files.keys()].filter((name) => !used.has(name));
  if (ignored.length) {
    const advice = "Export the night from your sleep system as EDF.";
    showFailure(addLine(ignored.join(", ")), `Neither a recording nor a scoring. ${advice}`);
  }
}

export function mount(place, _props, signal) {
  const patientCode = element("input.input", {
    placeholder: "Patient code (optional)",
    "aria-label": "Patient code for the next upload",
    maxlength: 200,
  });
  const oneNight = element("input", { type: "checkbox" });
  const title = "For a night that the recorder cut into consecutive EDF files";
  const options = element(
    "div.dropzone-options",
    {},
    element("label", { title }, oneNight, "One night in several files"),
    patientCode,
  );
  const onFiles = (dropped) => {
    if (!dropped.length) return;
    const fields = { patient_code: patientCode.value };
    const isOneNight = oneNight.checked;
    // The next night is most likely another patient's.
    patientCode.value = "";
    oneNight.checked = false;
    take(dropped, fields, isOneNight).catch((error) =>
      showFailure(addLine("Upload"), error.message),
    );
  };
  const text =
    "Drop recordings (EDF, BDF, FIF, BrainVision) here, with their scoring files. Folders work too.";
  place.append(dropzone({ text, button: "Choose files", extra: options, onFiles, signal }), list);
}
