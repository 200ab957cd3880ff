// The one place where the scripts reach into Dash: its components, and its calls to the server.

/**
 * @typedef {string | Record<string, string | number | boolean>} Id
 * @typedef {{ type: string, props: Record<string, any> }} Component
 * @typedef {{ id: Id, property: string, value?: any }} Argument
 *
 * @typedef {object} Call What Dash sends to run a callback on the server.
 * @property {string} output The name of the callback.
 * @property {string[]} changedPropIds What caused the call, each as "id.property".
 * @property {(Argument | Argument[])[]} inputs
 * @property {(Argument | Argument[])[]} [state]
 *
 * @typedef {object} Answer What the callback changes, by the id of each component.
 * @property {Record<string, Record<string, any>>} [response] The callback's outputs.
 * @property {Record<string, Record<string, any>>} [sideUpdate] What the callback set besides its
 *   outputs.
 *
 * @typedef {(answer: Answer | null) => void} OnAnswer The answer is null if none arrived.
 * @typedef {(call: Call) => OnAnswer | undefined} Follower
 */

const dash = /** @type {any} */ (globalThis);

/** @type {Follower[]} */
const followers = [];

/**
 * Follow every call when it is sent. A function that the follower returns gets the answer
 * immediately before Dash applies it, and may change it.
 * @param {Follower} follower
 */
export function followCalls(follower) {
  followers.push(follower);
}

/**
 * Tell the followers of a call. The function that this returns tells them of its answer.
 * @param {Call} call
 * @returns {OnAnswer}
 */
export function announceCall(call) {
  const waiting = followers.map((follower) => follower(call));
  return (answer) => {
    for (const onAnswer of waiting) onAnswer?.(answer);
  };
}

/**
 * The address of the page that a call draws, or null if it is another callback's call.
 * @param {Call} call
 */
export function addressDrawnBy(call) {
  if (!call.output.includes("..page.children")) return null;
  const [path, search] = call.inputs.flat();
  return `${path.value ?? "/"}${search.value ?? ""}`;
}

/**
 * Whether the callback asked for this page to be drawn again, or for another page.
 * @param {Answer | null} answer
 */
export function leadsToDrawing(answer) {
  const { reload, address } = answer?.sideUpdate ?? {};
  return Boolean(reload || (address && address.href !== location.pathname + location.search));
}

/** @type {(id: Id) => string} The id as the element in the document has it. */
export const elementId = (id) => dash.dash_component_api.stringifyId(id);

/** @type {(id: Id) => Component | undefined} */
export const componentOf = (id) => dash.dash_component_api.getLayout(id);

/** @type {(id: Id, props: Record<string, unknown>) => void} This also runs their callbacks. */
export const setProps = (id, props) => dash.dash_clientside.set_props(id, props);

/** Draw the current page again, as `callbacks.reload_page` does. */
export const reloadPage = () => setProps("reload", { data: String(Math.random()) });
