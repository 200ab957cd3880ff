// The REST API, as the pages' scripts call it.

export const API = "/api/v1";

/** An answer that was not a success. `status` is 0 if there was no answer at all. */
class ApiError extends Error {
  constructor(status, body) {
    const fallback = status
      ? `The server answered with status ${status}.`
      : "The server does not answer. Check that it is running.";
    super(body?.error?.message ?? fallback);
    this.status = status;
    this.code = body?.error?.code ?? "no_answer";
  }
}

/** Send a request, with `body` as JSON, and return the `Response`. Throws an `ApiError`. */
export async function request(method, path, { body, ...options } = {}) {
  if (body !== undefined) {
    options.body = JSON.stringify(body);
    options.headers = { "Content-Type": "application/json" };
  }
  let response;
  try {
    response = await fetch(API + path, { method, ...options });
  } catch (error) {
    throw error.name === "AbortError" ? error : new ApiError(0);
  }
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => null));
  return response;
}

/** Send a request and return the JSON of its answer, or null if that is empty. */
export async function call(method, path, body) {
  const response = await request(method, path, { body });
  return response.status === 204 ? null : response.json();
}

/** Post a form, telling `onProgress` the share that has been sent, which `fetch` cannot do. */
export function upload(path, form, onProgress = () => {}) {
  return new Promise((resolve, reject) => {
    const transfer = new XMLHttpRequest();
    transfer.open("POST", API + path);
    transfer.responseType = "json";
    transfer.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    transfer.onloadend = () => {
      const { status, response } = transfer;
      if (status >= 200 && status < 300) resolve(response);
      else reject(new ApiError(status, response));
    };
    transfer.send(form);
  });
}
