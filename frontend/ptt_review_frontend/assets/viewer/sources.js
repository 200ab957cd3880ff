// Where a night's events come from, and where changes to them go: the night itself, or a round of
// second scoring. In a round, the server sends no label, suggestion or other person's verdict.

import { ask, queryOf } from "./server.js";

/** @import { Answer, CountingRules, Details, NightEvent, Outline } from "./api-types.js" */
/** @import { Reliability } from "./api-types.js" */
/** @import { Change, Contents } from "./changes.js" */

/**
 * @typedef {Contents & {details: Details, countingRules: CountingRules | null}} Fetched
 *
 * @typedef {object} Source
 * @property {() => Promise<Fetched>} fetch
 * @property {(details: Details) => Promise<Outline>} outline
 * @property {(details: Details) => Promise<Reliability | null>} reliability Null if it is hidden.
 * @property {() => Promise<number>} revision A number that increases with every change to the
 *   night.
 * @property {(change: Change, id: number) => Promise<Answer>} send `id` is the server's id.
 */

/**
 * @param {number} recordingId
 * @returns {Source}
 */
export function nightSource(recordingId) {
  const path = `/recordings/${recordingId}`;
  return {
    async fetch() {
      // The revision is read first, so a change in the meantime shows at the next poll.
      const details = await ask("GET", path);
      const [events, regions, countingRules] = await Promise.all([
        fetchAll(`${path}/events`, { with_duplicates: true }),
        fetchAll(`${path}/regions`),
        details.analysis_id ? ask("GET", `${path}/counting-rules`) : null,
      ]);
      return { details, countingRules, events: byId(events), regions: byId(regions) };
    },
    outline: () => ask("GET", `${path}/traces`),
    reliability: async ({ analysis_id }) => analysis_id && ask("GET", `${path}/reliability`),
    revision: async () => (await ask("GET", `${path}/events?limit=1`)).revision,
    send(change, id) {
      const { editId: edit_id, fields } = change;
      switch (change.action) {
        case "edit":
          return ask("PATCH", `/events/${id}`, { edit_id, version: change.version, ...fields });
        case "undo":
        case "withdraw":
          return ask("POST", `/events/${id}/undo`, { edit_id, version: change.version });
        case "draw":
        case "mark":
          return ask("POST", `${path}/${change.among}`, { edit_id, ...fields });
        case "unmark":
          return ask("DELETE", `${path}/regions/${id}?${queryOf({ edit_id })}`);
      }
    },
  };
}

/**
 * @param {number} roundId
 * @param {number} recordingId
 * @returns {Source}
 */
export function roundSource(roundId, recordingId) {
  const path = `/rounds/${roundId}`;
  /** @type {(event: any) => NightEvent} */
  const asEvent = (event) => ({ ...event, imported_kind: null, note: "", blind: false });
  return {
    async fetch() {
      const [night, events] = await Promise.all([
        ask("GET", `${path}/recordings/${recordingId}`),
        fetchAll(`${path}/events`, { recording_id: recordingId }),
      ]);
      return {
        details: { ...night, name: "this round", scored: true, revision: 0 },
        countingRules: null,
        events: byId(events.map(asEvent)),
        regions: new Map(),
      };
    },
    async outline({ hides_ptt }) {
      /** @type {Outline} */
      const outline = await ask("GET", `/recordings/${recordingId}/traces`);
      if (!hides_ptt) return outline;
      const traces = outline.traces.filter(({ key }) => !["ptt", "dptt"].includes(key));
      return { ...outline, traces };
    },
    reliability: async () => null,
    revision: async () => 0,
    async send(change, id) {
      if (change.action !== "edit" && change.action !== "undo")
        throw new Error("A round accepts only verdicts.");
      const { editId: edit_id, version, fields } = change;
      const kind = fields.verdict === "confirmed" ? fields.kind : null;
      const call = { edit_id, version, verdict: fields.verdict, kind };
      return { event: asEvent(await ask("PATCH", `${path}/events/${id}`, call)), affected: [] };
    },
  };
}

/**
 * @template {{id: number}} Item
 * @param {Item[]} items
 */
const byId = (items) => new Map(items.map((item) => [item.id, item]));

/** @param {string} path */
async function fetchAll(path, filter = {}) {
  /** @type {any[]} */
  const items = [];
  for (;;) {
    const page = await ask("GET", `${path}?${queryOf({ ...filter, offset: items.length })}`);
    items.push(...page.items);
    if (!page.items.length || items.length >= page.total) return items;
  }
}
