import assert from "node:assert/strict";
import { test } from "node:test";

import {
  fateOf,
  fieldsIn,
  isSame,
  lossText,
} from "../../frontend/ptt_review_frontend/assets/fields.js";

const text = (value, more) => ({
  type: "TextInput",
  props: { id: "a", label: "Name", value, ...more },
});
const edit = (drawn, entered, more) => ({ drawn, entered, sent: [], saved: [], ...more });
const polarity = (value, data) => ({
  type: "Select",
  props: { id: "b", "aria-label": "Polarity", value, data },
});

test("an untouched field follows the server, and an edited one keeps its entry", () => {
  assert.equal(fateOf(edit("old", "old"), text("theirs")), "drawn");
  assert.equal(fateOf(edit("old", "old"), undefined), "drawn");
  assert.equal(fateOf(edit("old", "mine"), text("old")), "kept");
  assert.equal(fateOf(edit("old", ""), text("old")), "kept");
});

test("an entry never hides a stored value that the user has not seen", () => {
  assert.equal(fateOf(edit("old", "mine"), text("theirs")), "overtaken");
  assert.equal(fateOf(edit("old", "mine", { sent: ["mine"] }), text("theirs")), "overtaken");
  assert.equal(fateOf(edit("old", "mine "), text("mine")), "drawn");
});

test("a saved form is drawn afresh, but what was typed after Save is kept", () => {
  const saved = { sent: ["mine"], saved: ["mine"] };
  assert.equal(fateOf(edit("", "mine", saved), text("")), "drawn");
  assert.equal(fateOf(edit("old", "mine too", saved), text("mine")), "kept");
  assert.equal(fateOf(edit("old", "old", saved), text("mine")), "kept");
});

test("an entry is gone if its field is missing, locked or lacks that option", () => {
  assert.equal(fateOf(edit("old", "mine"), undefined), "gone");
  assert.equal(fateOf(edit("old", "mine"), text("old", { readOnly: true })), "gone");
  assert.equal(fateOf(edit("up", "down"), polarity("up", ["up"])), "gone");
  const grouped = [{ group: "All", items: ["up", { value: "down", label: "Inverted" }] }];
  assert.equal(fateOf(edit("up", "down"), polarity("up", grouped)), "kept");
});

test("every form of empty is the same, but zero is not empty", () => {
  for (const empty of [null, "", " ", [], false]) assert.ok(isSame(undefined, empty));
  assert.ok(!isSame(0, ""));
  assert.ok(isSame(8, "8"));
  assert.ok(!isSame(["a,b"], ["a", "b"]));
});

test("the notice of a loss repeats the entry as it was shown, but never a password", () => {
  const options = [{ value: "down", label: "Inverted" }];
  assert.match(lossText(polarity("up", options), "down", "overtaken"), /“Polarity”.*“Inverted”/);
  assert.match(lossText(text("old"), "", "overtaken"), /You had emptied it/);
  const password = { type: "PasswordInput", props: { id: "c", label: "Password" } };
  assert.doesNotMatch(lossText(password, "secret", "gone"), /secret/);
});

test("fields are found at any depth, among texts and empty places", () => {
  const [first, second] = [text(""), polarity("up", [])];
  const div = (children) => ({ type: "Div", props: { children } });
  const unnamed = { type: "TextInput", props: {} };
  assert.deepEqual(fieldsIn(div([null, "words", div(first), [div([unnamed, second])]])), [
    first,
    second,
  ]);
});
