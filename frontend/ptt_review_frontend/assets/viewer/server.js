// Asking the server, with an end to the waiting: a save that hangs must come to light as failed.

import { request } from "../api.js";

const PATIENCE_MS = 20_000;
const RETRY_MS = 3000;

/** Send a request and return the JSON of its answer. */
export async function ask(method, path, body) {
  const response = await request(method, path, { body, timeoutMs: PATIENCE_MS });
  return response.json();
}

/** Wait, by default as long as is decent before asking again. */
export function pause(lengthMs = RETRY_MS) {
  return new Promise((resolve) => setTimeout(resolve, lengthMs));
}
