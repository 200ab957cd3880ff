// Picking an event as one of the examples that the night's report shows.

import { element } from "../dom.js";
import { counts } from "./events.js";
import { ask } from "./server.js";

const MOST_EXAMPLES = 3;

export function exampleButton(viewer, event) {
  if (!viewer.mayEdit || !counts(event) || event.id < 0) return null;
  const isExample = viewer.night.details.example_event_ids.includes(event.id);
  return element(
    "button.viewer-link",
    {
      onclick: () => pick(viewer, event.id, !isExample).catch((error) => viewer.say(error.message)),
      title: isExample ? "Take it out of the report" : "Show its traces in the report",
      "aria-pressed": String(isExample),
    },
    isExample ? "✓ Example" : "Example",
  );
}

async function pick({ night, say }, id, wanted) {
  const path = `${night.path}/report`;
  const others = (await ask("GET", path)).example_event_ids.filter((each) => each !== id);
  if (wanted && others.length === MOST_EXAMPLES) {
    say("The report has three examples already. Take one out first, here or under Report.");
    return;
  }
  await ask("PATCH", path, { example_event_ids: wanted ? [...others, id] : others });
  await night.poll();
}
