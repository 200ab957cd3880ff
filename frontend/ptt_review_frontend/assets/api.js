// The REST API, as the pages' scripts call it. If the sign-in has ended, a call waits until the
// user has signed in again, and is then sent again.

import { API, tellOtherTabs, whileSignedIn } from "./session.js";

export { API };

// These calls change who is signed in, so they must not wait for a sign-in.
const ENTRANCES = ["/sign-in", "/sign-out", "/setup"];

/** An unsuccessful response. `status` is 0 if there was no response at all. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {{ error?: { code: string, message: string } } | null} [body]
   */
  constructor(status, body) {
    const fallback = status
      ? `The server answered with status ${status}.`
      : "The server does not answer. Check that it is running.";
    super(body?.error?.message ?? fallback);
    this.status = status;
    this.code = body?.error?.code ?? "no_answer";
  }
}

/**
 * Send a request, with `body` as JSON, and return the `Response`. Throws an `ApiError`.
 * `timeoutMs` limits the wait for the server. The wait for a new sign-in does not count towards it.
 * @param {string} method
 * @param {string} path
 * @param {Omit<RequestInit, "body" | "headers"> & { body?: unknown, timeoutMs?: number }} [options]
 * @returns {Promise<Response>}
 */
export async function request(method, path, { body, timeoutMs, signal, ...options } = {}) {
  const json = body === undefined ? undefined : JSON.stringify(body);
  /** @param {Record<string, string>} headers */
  const send = (headers) => {
    const signals = [signal, timeoutMs === undefined ? null : AbortSignal.timeout(timeoutMs)];
    return fetch(API + path, {
      ...options,
      method,
      body: json,
      headers: json === undefined ? headers : { ...headers, "Content-Type": "application/json" },
      signal: AbortSignal.any(signals.filter((each) => each != null)),
    });
  };
  const isEntrance = ENTRANCES.includes(path);
  const response = await successOf(isEntrance ? send({}) : whileSignedIn(send));
  if (isEntrance) tellOtherTabs();
  return response;
}

/**
 * Send a request and return the JSON of its response, or null if that is empty.
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
  const response = await request(method, path, { body });
  return response.status === 204 ? null : response.json();
}

/**
 * Post a form, telling `onProgress` the share that has been sent, which `fetch` cannot do.
 * @param {string} path
 * @param {FormData} form
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<any>}
 */
export async function upload(path, form, onProgress = () => {}) {
  /** @type {(headers: Record<string, string>) => Promise<Response>} */
  const send = (headers) =>
    new Promise((resolve, reject) => {
      const transfer = new XMLHttpRequest();
      transfer.open("POST", API + path);
      for (const [name, value] of Object.entries(headers)) transfer.setRequestHeader(name, value);
      transfer.upload.onprogress = (event) => onProgress(event.loaded / event.total);
      transfer.onloadend = () => {
        const { status, responseText } = transfer;
        if (status) resolve(new Response(responseText || null, { status }));
        else reject(new ApiError(0));
      };
      transfer.send(form);
    });
  const response = await successOf(whileSignedIn(send));
  return response.json().catch(() => null);
}

/** @param {Promise<Response>} answer */
async function successOf(answer) {
  const response = await answer.catch((error) => {
    throw error.name === "AbortError" ? error : new ApiError(0);
  });
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => null));
  return response;
}
