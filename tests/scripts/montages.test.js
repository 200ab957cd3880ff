import assert from "node:assert/strict";
import { test } from "node:test";

import { Montages } from "../../frontend/ptt_review_frontend/assets/viewer/montages.js";
import { Preferences } from "../../frontend/ptt_review_frontend/assets/viewer/preferences.js";
import { Network, Server } from "./support/server.js";

test("two tabs that save at the same moment keep both montages, and an earlier release's", async () => {
  const server = new Server();
  const network = new Network(server);
  server.preferences.viewer_montages = [{ name: "Old", key: 5, lanes: [{ id: "ptt" }] }];
  const tabs = [1, 2].map(() => new Montages(new Preferences(), () => {}));
  const own = () => tabs[0].all.slice(1).map(({ name, key }) => `${name} ${key}`);
  await network.run(Promise.all(tabs.map((tab) => tab.load())));

  await network.run(
    Promise.all(tabs.map((tab, n) => tab.save("user", { name: `Tab${n}`, key: 5 + n }))),
  );
  await network.run(tabs[0].load());
  assert.deepEqual(
    own()
      .map((each) => each.split(" ")[0])
      .sort(),
    ["Old", "Tab0", "Tab1"],
  );
  assert.equal(tabs[0].onKey(5).name, "Tab0");

  await network.run(tabs[1].delete({ owner: "user", name: "Old" }));
  await network.run(tabs[0].load());
  assert.deepEqual(own(), ["Tab0 5", "Tab1 6"]);
});
