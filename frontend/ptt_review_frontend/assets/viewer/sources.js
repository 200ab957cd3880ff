// Where a night's events come from, and where verdicts on them go: the night itself, or a round of
// second scoring, of which the server sends no label, suggestion or other person's verdict.

import { ask } from "./server.js";

/**
 * @typedef {object} Source
 * @property {() => Promise<{details: object, events: Map, regions: Map}>} fetch
 * @property {(details: object) => Promise<object>} outline The answer of `/traces`.
 * @property {(details: object) => Promise<?object>} reliability Null where it is not to be shown.
 * @property {() => Promise<number>} revision Goes up when someone else has changed something.
 * @property {(id: number, body: object) => Promise<object>} edit
 * @property {(id: number, version: number, earlier?: object) => Promise<object>} undo
 */

/** @returns {Source} */
export function nightSource(recordingId) {
  const path = `/recordings/${recordingId}`;
  return {
    async fetch() {
      // The revision is read first, so a change in the meantime shows at the next poll.
      const details = await ask("GET", path);
      const [events, regions] = await Promise.all([
        fetchAll(`${path}/events`, { with_duplicates: true }),
        fetchAll(`${path}/regions`),
      ]);
      return { details, events: byId(events), regions: byId(regions) };
    },
    outline: () => ask("GET", `${path}/traces`),
    reliability: async ({ analysis_id }) => analysis_id && ask("GET", `${path}/reliability`),
    revision: async () => (await ask("GET", `${path}/events?limit=1`)).revision,
    edit: (id, body) => ask("PATCH", `/events/${id}`, body),
    undo: (id, version) => ask("POST", `/events/${id}/undo`, { version }),
  };
}

/** @returns {Source} */
export function roundSource(roundId, recordingId) {
  const path = `/rounds/${roundId}`;
  const asEvent = (event) => ({ ...event, imported_kind: null, note: "", blind: false });

  async function edit(id, { version, verdict, kind }) {
    const call = { version, verdict, kind: verdict === "confirmed" ? kind : null };
    return { event: asEvent(await ask("PATCH", `${path}/events/${id}`, call)), affected: [] };
  }

  return {
    async fetch() {
      const [night, events] = await Promise.all([
        ask("GET", `${path}/recordings/${recordingId}`),
        fetchAll(`${path}/events`, { recording_id: recordingId }),
      ]);
      const details = { ...night, name: "this round", scored: true, revision: 0 };
      return { details, events: byId(events.map(asEvent)), regions: new Map() };
    },
    async outline({ hides_ptt }) {
      const outline = await ask("GET", `/recordings/${recordingId}/traces`);
      if (!hides_ptt) return outline;
      const traces = outline.traces.filter(({ key }) => !["ptt", "dptt"].includes(key));
      return { ...outline, traces };
    },
    reliability: async () => null,
    revision: async () => 0,
    edit,
    undo: (id, version, earlier) => edit(id, { ...earlier, version }),
  };
}

const byId = (items) => new Map(items.map((item) => [item.id, item]));

async function fetchAll(path, filter = {}) {
  const items = [];
  for (;;) {
    const query = new URLSearchParams({ ...filter, offset: items.length });
    const page = await ask("GET", `${path}?${query}`);
    items.push(...page.items);
    if (!page.items.length || items.length >= page.total) return items;
  }
}
