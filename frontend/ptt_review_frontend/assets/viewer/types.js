// The object through which the viewer's parts reach each other. This file holds only types.

/**
 * @typedef {object} Props What the page passes to the viewer.
 * @property {number} recordingId
 * @property {boolean} mayEdit Whether the user's role allows edits.
 * @property {Record<string, string>} kinds The label of each type of event, by its name in the API.
 * @property {Record<string, string>} rejections The label of each reason for rejecting a beat.
 * @property {Record<string, import("./api-types.js").Role>} roles The table of channel roles.
 * @property {number} [roundId] If it is given, the viewer shows the events of that round.
 * @property {boolean} [mayJudge] In a round, this allows verdicts but no other edit.
 */

/**
 * @typedef {object} Parts
 * @property {boolean} isEditor Whether the user's role allows edits, even if the night is signed.
 * @property {boolean} mayEdit Whether the night can be edited now. This changes when it is signed
 *   or reopened.
 * @property {boolean} mayJudge Whether the night can be edited now. This changes when it is signed
 *   or reopened.
 * @property {HTMLElement} root
 * @property {AbortSignal} signal It is aborted when the viewer leaves the page.
 * @property {() => void} redraw
 * @property {(text?: string | null) => void} say
 * @property {import("./night.js").Night} night
 * @property {import("./preferences.js").Preferences} preferences
 * @property {import("./montages.js").Montages} montages
 * @property {import("./theme.js").Theme} theme
 * @property {import("./viewport.js").Viewport} viewport
 * @property {import("./lanes.js").Lanes} lanes
 * @property {Record<"upper" | "lower", import("./tiles.js").Tiles>} tiles
 * @property {import("./opening-marks.js").OpeningMarks} openingMarks
 * @property {import("./saves.js").Saves} saves
 * @property {import("./review.js").Review} review
 * @property {import("./editor.js").Editor} editor
 * @property {import("./drawing.js").Drawing} drawing
 * @property {{element: HTMLElement, isFolded: boolean, toggle: () => void}} side
 * @property {{focus: () => void, finish: () => void, isDirty: () => boolean}} note
 */

/**
 * @typedef {Props & Parts} Viewer
 * @typedef {{element: HTMLElement, render: () => void}} View
 * @typedef {{width: number, height: number}} Size
 * @typedef {{x: number, y: number}} Point
 */

export {};
