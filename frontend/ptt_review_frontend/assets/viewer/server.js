// Requests to the server, with a time limit: a save that hangs must be shown as failed.

import { request } from "../api.js";

const PATIENCE_MS = 20_000;
const RETRY_MS = 3000;

/** @typedef {Error & {status?: number, code?: string}} Failure It has a status if the API sent it. */

/**
 * Send a request and return the JSON of its response, or null if the answer is empty.
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @returns {Promise<any>}
 */
export async function ask(method, path, body) {
  const response = await request(method, path, { body, timeoutMs: PATIENCE_MS });
  return response.status === 204 ? null : response.json();
}

/**
 * @param {unknown} caught
 * @returns {Failure}
 */
export function asFailure(caught) {
  return caught instanceof Error ? caught : new Error(String(caught));
}

/**
 * Whether the server has refused the request itself, so that sending it again cannot help.
 * @param {Failure} error
 */
export function isRefusal({ status = 0 }) {
  return [403, 404, 409, 413, 422].includes(status);
}

/**
 * Make a query string. Each item of an array becomes a parameter of its own.
 * @param {Record<string, string | number | boolean | (string | number)[]>} values
 */
export function queryOf(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    [value].flat().map((each) => [name, String(each)]),
  );
  return new URLSearchParams(pairs);
}

/** Wait. By default, the wait is the usual time before a failed request is sent again. */
export function pause(lengthMs = RETRY_MS) {
  return new Promise((resolve) => setTimeout(resolve, lengthMs));
}
