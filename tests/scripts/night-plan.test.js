import assert from "node:assert/strict";
import { test } from "node:test";

import { NightPlan } from "../../frontend/ptt_review_frontend/assets/night-plan.js";

const night = (recording, scorings = [], continuations = []) => ({
  recording,
  scorings,
  continuations,
  companions: [],
});
const planOf = (nights, unpaired = []) => new NightPlan({ nights, unpaired, scored_files: {} });
const filesOf = (each) => [each.recording, ...each.continuations, ...each.scorings];
const twoNights = () =>
  planOf([night("a-1.edf", ["a.xml"], ["a-2.edf"]), night("b.edf", ["b.csv"])], ["x/late.csv"]);

test("only one recording with scorings of its own name needs no check", () => {
  assert.ok(planOf([night("Bed7-PSG.edf", ["bed7_events.xml"])]).isPlain);
  assert.ok(!planOf([night("bed7.edf", ["bed71.xml"])]).isPlain);
  assert.ok(!planOf([night("bed7.edf")], ["bed7.xml"]).isPlain);
  assert.ok(!twoNights().isPlain);
});

test("a recording that is left out takes its scoring with it, and brings it back", () => {
  const plan = twoNights();
  plan.choose("b.edf", "left out");
  assert.deepEqual(plan.leftOut, ["b.edf", "b.csv", "x/late.csv"]);
  plan.choose("b.edf", "alone");
  assert.deepEqual(plan.nights.map(filesOf), [
    ["a-1.edf", "a-2.edf", "a.xml"],
    ["b.edf", "b.csv"],
  ]);
});

test("a scoring that is given to a later file of a night is sent under that file's name", () => {
  const plan = twoNights();
  plan.choose("x/late.csv", "/a-2.edf");
  assert.deepEqual([...plan.nights[0].sentAs], [["x/late.csv", "a-2 - late.csv"]]);
  plan.choose("x/late.csv", "/b.edf");
  assert.deepEqual(
    plan.nights.map(({ sentAs }) => sentAs.size),
    [0, 0],
  );
});

test("joining all files makes one night and leaves nothing out", () => {
  const plan = twoNights();
  plan.joinAll();
  assert.equal(plan.nights.length, 1);
  assert.deepEqual(filesOf(plan.nights[0]).toSorted(), plan.names.toSorted());
});

test("after any choices, each file is in one place and its present use is on offer", () => {
  let seed = 31;
  const pick = (items) => {
    seed = (seed * 48271) % 2147483647;
    return items[seed % items.length];
  };
  const plan = twoNights();
  const names = plan.names.toSorted();
  for (let step = 0; step < 300; step++) {
    const chosen = pick(names);
    plan.choose(chosen, pick(plan.choicesOf(chosen, plan.nights))[0]);
    const { nights, leftOut } = plan;
    assert.deepEqual([...nights.flatMap(filesOf), ...leftOut].toSorted(), names);
    for (const name of names) {
      const [value] = plan.choiceOf(
        name,
        nights.find((each) => filesOf(each).includes(name)),
      );
      assert.ok(
        plan.choicesOf(name, nights).some(([offered]) => offered === value),
        name,
      );
    }
  }
});
