// The save queue as a state machine. A reviewer edits at random, while the network delays and loses
// requests and answers, a colleague edits the same events, and the night is signed and reopened.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";

import { openClient } from "./support/client.js";
import { Network, Server } from "./support/server.js";

const SEEDS = Number(process.env.SAVE_QUEUE_SEEDS ?? 150);
const STEPS = 120;
// There are few choices, so that the colleague often makes the very same change.
const EDITS = [{ verdict: "rejected" }, { verdict: "confirmed", kind: "hypopnea" }, { note: "a" }];

/** A linear congruential generator, with the constants of Numerical Recipes. */
function randomFrom(seed) {
  let state = Math.imul(seed, 2654435761);
  return (items) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return items[Math.floor((state / 2 ** 32) * items.length)];
  };
}

async function start() {
  const server = new Server();
  const network = new Network(server);
  return { server, network, ...(await openClient(network)) };
}

const stateOf = ({ id, version, verdict, kind, note }) => ({ id, version, verdict, kind, note });
const byId = (a, b) => a.id - b.id;

async function runMachine(seed, seen) {
  const { server, network, night, saves, editor } = await start();
  const pick = randomFrom(seed);
  /** For each change that the reviewer made: how many of the colleague's steps were on screen. */
  const made = new Map();
  const [discarded, wereHeld, timedOut] = [new Set(), new Set(), []];
  let noteSubject = null;

  function act(action, event) {
    action();
    for (const { editId } of saves.pending)
      if (!made.has(editId)) made.set(editId, event?.colleagueSteps);
  }
  async function expectSameAsServer() {
    await network.run(night.poll());
    assert.deepEqual(
      night.events.map(stateOf).sort(byId),
      [...server.events.values()].map(stateOf),
    );
    assert.deepEqual(night.regions.toSorted(byId), [...server.regions.values()]);
  }
  const onEvent = (action) => () => {
    const event = pick(night.events);
    if (event) act(() => action(event), event);
  };
  const onRequest = (action) => () => network.waiting.length && action(pick(network.waiting));
  const edit = onEvent((event) => editor.edit(event, pick(EDITS)));
  const undo = () => act(() => editor.undo());
  const deliver = onRequest((request) => network.deliver(request));
  const retry = () => void saves.send();
  const moves = [
    ...[edit, edit, edit, undo, undo, retry, retry],
    ...Array(14).fill(deliver),
    onEvent((event) => (noteSubject = event)),
    () => noteSubject && act(() => editor.edit(noteSubject, { note: "slow" }), noteSubject),
    () => act(() => editor.drawEvent([500, 515], "apnea")),
    () => act(() => editor.markRegion("period", [10, 20])),
    () => night.regions.length && act(() => editor.removeRegion(pick(night.regions))),
    onRequest((request) => network.arrive(request)),
    onRequest((request) => network.loseAnswer(request)),
    onRequest((request) => {
      if (/\/(events|regions)/.test(request.address)) timedOut.push(request);
      return network.fail(request);
    }),
    // A request that the client gave up on may still reach the server.
    () => timedOut.length && network.arrive(timedOut.shift()),
    () => server.colleagueChanges(pick([...server.events.keys()]), pick([...EDITS, null])),
    () => server.colleagueChanges(pick([...server.events.keys()]), pick(EDITS)),
    () => {
      // No request is delayed for as long as it takes to sign a night and reopen it.
      if (server.isSigned) timedOut.length = 0;
      server.sign(pick([true, false, false, false, false]));
    },
    () => void (saves.pending.length || night.poll()),
    () => void (saves.held.length && !night.details.signed_at && saves.saveHeld()),
    () => {
      if (!saves.stalled || network.waiting.length || pick([true, true, false])) return;
      for (const { editId } of saves.pending) discarded.add(editId);
      // A change that is discarded after it was sent may have been saved, but not later than this.
      timedOut.length = 0;
      saves.discard();
    },
  ];

  for (let step = 0; step < STEPS; step++) {
    await pick(moves)();
    await setImmediate();
    for (const { editId } of saves.held) wereHeld.add(editId);
    const isIdle = saves.pending.length && !saves.stalled && !network.waiting.length;
    assert.ok(!isIdle, "changes wait, but nothing is being sent and no failure is shown");
  }
  await network.run();
  await network.run(saves.send());
  await expectSameAsServer();
  for (const { editId } of saves.held) wereHeld.add(editId);
  server.sign(false);
  await network.run(saves.saveHeld());
  await expectSameAsServer();

  const applied = server.log.map(({ editId }) => editId);
  const refused = saves.refusals.flatMap(({ changes }) => changes.map(({ editId }) => editId));
  assert.deepEqual([saves.pending, saves.held, saves.stalled], [[], [], null]);
  assert.deepEqual(
    applied.filter((id) => !wereHeld.has(id)),
    [...made.keys()].filter((id) => applied.includes(id) && !wereHeld.has(id)),
    "each change takes effect once, and in the order in which it was made",
  );
  for (const id of made.keys()) {
    const [isSaved, isRefused] = [applied.includes(id), refused.includes(id)];
    assert.ok(isSaved || isRefused || discarded.has(id), "a change was lost without a word");
    assert.ok(!(isSaved && isRefused), "a change that was saved is shown as not saved");
  }
  for (const { editId, colleagueSteps, undid } of server.log) {
    assert.notEqual(undid, "colleague", "an undo took back the colleague's change");
    if (made.get(editId) !== undefined)
      assert.equal(colleagueSteps, made.get(editId), "an edit overwrote a change, unseen");
  }
  seen.saved += applied.length;
  seen.refused += refused.length;
  seen.held += wereHeld.size;
  seen.discarded += discarded.size;
}

test("no change is lost, made twice or laid over a colleague's, whatever happens", async () => {
  const seen = { saved: 0, refused: 0, held: 0, discarded: 0 };
  for (let seed = 1; seed <= SEEDS; seed++)
    await runMachine(seed, seen).catch((cause) => {
      throw new Error(`Seed ${seed}: ${cause.message}`, { cause });
    });
  for (const [outcome, count] of Object.entries(seen))
    assert.ok(count >= 20, `only ${count} changes were ${outcome}, so the test shows too little`);
});

test("a colleague's equal verdict is a conflict, and is not undone", async () => {
  const { server, network, night, saves, editor } = await start();
  editor.edit(night.event(1), { verdict: "rejected" });
  await network.fail();
  editor.undo();
  server.colleagueChanges(1, { verdict: "rejected" });
  await network.run(saves.send());
  assert.equal(server.events.get(1).verdict, "rejected");
  assert.equal(saves.refusals[0].error.code, "edit_conflict");
});

test("after an undo is refused, the next undo leaves the colleague's change alone", async () => {
  const { server, network, night, editor } = await start();
  editor.edit(night.event(1), { note: "first" });
  editor.edit(night.event(1), { note: "second" });
  await network.run();
  server.colleagueChanges(1, { verdict: "unsure" });
  for (const _ of ["refused", "next"]) await network.run(editor.undo());
  assert.equal(server.events.get(1).verdict, "unsure");
});

test("changes to a signed night outlive the tab, and are saved only when asked", async () => {
  const { server, network, night, saves, editor } = await start();
  server.sign(true);
  editor.drawEvent([500, 515], "apnea");
  editor.edit(night.events.at(-1), { note: "drawn" });
  await network.run();
  assert.ok(saves.isClean);

  server.sign(false);
  const tabs = [await openClient(network), await openClient(network)];
  assert.equal(server.events.size, 3);
  for (const tab of tabs) await network.run(tab.saves.saveHeld());
  assert.deepEqual(
    [...server.events.values()].map(({ note }) => note),
    ["", "", "", "drawn"],
  );
  assert.deepEqual([tabs[1].saves.refusals, server.preferences], [[], {}]);
});
