// The filters of the list of events: each one's label, and its choices as `[value, text]`.

import { VERDICTS } from "./wording.js";

/** @import { Viewer } from "./types.js" */

/**
 * @param {Viewer} viewer
 * @returns {Record<string, [string, string[][]]>}
 */
export function filterChoices({ kinds, roundId }) {
  const verdicts = Object.entries(VERDICTS).map(([verdict, { label }]) => [verdict, label]);
  const anyVerdict = [["", "Any verdict"], ...verdicts];
  if (roundId) return { verdict: ["Verdict", anyVerdict] };
  return {
    kind: ["Type", [["", "Any type"], ["unclassified", "Unclassified"], ...Object.entries(kinds)]],
    suggestion: [
      "Suggestion",
      [
        ["", "Suggestion"],
        ["typed", "PTT suggests a type"],
        ...["obstructive", "central", "mixed"].map((each) => [each, `PTT: ${each}`]),
        ["unsure", "PTT cannot tell"],
      ],
    ],
    verdict: ["Verdict", [...anyVerdict, ["accepted", "Accepted from PTT"]]],
    selected: [
      "Eligibility",
      [
        ["", "Eligibility"],
        ["true", "Eligible"],
        ["false", "Not eligible"],
      ],
    ],
  };
}
