import assert from "node:assert/strict";
import { test } from "node:test";
import { Autosave, asStored } from "../../frontend/ptt_review_frontend/assets/report/autosave.js";
import { keeperFor } from "../../frontend/ptt_review_frontend/assets/report/keeper.js";

const failure = (status, code) => Object.assign(new Error(code), { status, code });

/** A server with the rule of the real one, behind a network that the test can break. */
class World {
  stored = "";
  network = "good";
  isSigned = false;
  /** The texts that a save has replaced. */
  replaced = [];
  entries = new Map();

  storage = {
    getItem: (name) => this.entries.get(name) ?? null,
    setItem: (name, value) => this.entries.set(name, value),
    removeItem: (name) => this.entries.delete(name),
  };

  server = {
    save: (text, replaces) =>
      this.#deliver(() => {
        if (this.isSigned) throw failure(409, "signed_off");
        if (text === this.stored) return;
        if (replaces !== this.stored) throw failure(409, "edit_conflict");
        this.replaced.push(this.stored);
        this.stored = text;
      }),
    load: () => this.#deliver(() => this.stored),
  };

  open({ key = "account", storage = () => this.storage, mostCharacters = 1000 } = {}) {
    const keeper = keeperFor(key, storage);
    return new Autosave(this.stored, { server: this.server, keeper, mostCharacters });
  }

  async #deliver(handle) {
    if (this.network === "down") throw failure(0, "no_answer");
    if (this.network === "good") return handle();
    await Promise.try(handle).catch(() => {});
    throw failure(0, "no_answer");
  }
}

async function write(page, text) {
  page.type(text);
  await page.save();
}

test("a lost answer is no conflict, even after a reload", async () => {
  for (const reloads of [false, true]) {
    const world = new World();
    let page = world.open();
    world.network = "loses answers";
    await write(page, "First");
    await write(page, "First and second ");
    assert.deepEqual([world.stored, page.isSaved], ["First", false]);
    if (reloads) page = world.open();
    world.network = "good";
    await page.save();
    assert.deepEqual([world.stored, page.isSaved, page.conflict], ["First and second", true, null]);
    assert.equal(world.entries.size, 0);
  }
});

test("a colleague's text is replaced only by choice", async () => {
  for (const [choice, expected] of [
    ["mine", "Mine"],
    ["theirs", "Theirs"],
  ]) {
    const world = new World();
    const page = world.open();
    world.stored = "Theirs";
    await write(page, "Mine");
    assert.deepEqual([world.stored, page.conflict.theirs, page.isDue], ["Theirs", "Theirs", false]);
    page.resolve(choice);
    await page.save();
    assert.deepEqual([world.stored, page.text, page.isSaved], [expected, expected, true]);
  }
});

test("a text that is too long is kept whole, and is counted as the server counts", async () => {
  const world = new World();
  const page = world.open({ mostCharacters: 3 });
  await write(page, " 😴😴😴 ");
  assert.equal(world.stored, "😴😴😴");
  await write(page, "abcd");
  assert.deepEqual([world.stored, page.isDue, world.open().text], ["😴😴😴", false, "abcd"]);
});

test("a text that a signature refused is saved after the reopening", async () => {
  const world = new World();
  const page = world.open();
  world.isSigned = true;
  await write(page, "Late");
  assert.deepEqual([page.failure.code, page.isDue], ["signed_off", false]);
  world.isSigned = false;
  await world.open().save();
  assert.equal(world.stored, "Late");
});

test("a kept text belongs to one account, and another tab's save leaves it", async () => {
  const world = new World();
  const [first, second] = [world.open(), world.open()];
  second.type("Second");
  first.type("First");
  assert.equal(world.open({ key: "other account" }).text, "");
  second.type("");
  assert.equal(world.open().text, "First");
});

test("a browser without storage still saves, and says that it keeps nothing", async () => {
  const world = new World();
  const page = world.open({ storage: () => assert.fail("storage is blocked") });
  page.type("Text");
  assert.equal(page.isKept, false);
  await page.save();
  assert.equal(world.stored, "Text");
});

test("characters that a database would change are changed before sending", () => {
  assert.equal(asStored("\u0085 a\0b\ud800 \n"), "a?b\ufffd");
});

test("no run of edits, faults and reloads loses a text or invents a conflict", async () => {
  let conflicts = 0;
  for (let seed = 1; seed <= 300; seed++) {
    let state = seed * 7919;
    const pick = (choices) => {
      state = (state * 48271) % 2147483647;
      return choices[state % choices.length];
    };
    const world = new World();
    const hasColleague = seed % 2 === 0;
    const unseen = new Set();
    let page = world.open();
    let typed = null;

    for (let step = 0; step < 60; step++) {
      const action = pick(["type", "type", "save", "start", "network", "reload", "colleague"]);
      if (action === "type") {
        typed = `own ${step} `;
        page.type(typed);
      }
      if (action === "save") await page.save();
      if (action === "start") await Promise.race([page.save(), null]);
      if (action === "network") world.network = pick(["good", "down", "loses answers"]);
      if (action === "reload") {
        if (page.isSaved) typed = null;
        page.stop();
        page = world.open();
        if (!page.isRestored) unseen.delete(page.text);
      }
      if (action === "colleague" && hasColleague) {
        world.stored = `theirs ${step}`;
        unseen.add(world.stored);
      }
      if (page.conflict) {
        assert.match(page.conflict.theirs, /^theirs/, `seed ${seed}`);
        conflicts += 1;
        unseen.delete(page.conflict.theirs);
        page.resolve("mine");
      }
      if (typed) assert.equal(page.text.trim(), typed.trim(), `seed ${seed}`);
      assert.ok(!world.replaced.some((text) => unseen.has(text)), `seed ${seed}`);
    }

    world.network = "good";
    page.type("The end");
    while (!page.isSaved) {
      page.resolve("mine");
      await page.save();
    }
    assert.deepEqual([world.stored, world.entries.size], ["The end", 0], `seed ${seed}`);
  }
  assert.ok(conflicts > 100);
});
