// Picking an event as one of the examples that the night's report shows.

import { element } from "../dom.js";
import { counts } from "./events.js";
import { ask } from "./server.js";

/** @import { NightEvent } from "./api-types.js" */
/** @import { Viewer } from "./types.js" */

/**
 * @param {Viewer} viewer
 * @param {NightEvent} event
 */
export function exampleButton(viewer, event) {
  if (!viewer.mayEdit || !counts(event) || event.id < 0) return null;
  const isExample = viewer.night.details.example_event_ids.includes(event.id);
  return element(
    "button.viewer-link",
    {
      onclick: () => pick(viewer, event.id, !isExample).catch((error) => viewer.say(error.message)),
      title: isExample
        ? "Remove this event from the report's examples"
        : "Show this event's traces in the report",
      "aria-pressed": String(isExample),
    },
    isExample ? "✓ Example" : "Example",
  );
}

/**
 * @param {Viewer} viewer
 * @param {number} id
 * @param {boolean} wanted
 */
async function pick({ night }, id, wanted) {
  const change = wanted ? { add_example_event_ids: [id] } : { remove_example_event_ids: [id] };
  await ask("PATCH", `${night.path}/report`, change);
  await night.poll();
}
