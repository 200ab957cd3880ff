// Keeps a page alive through the end of its sign-in. The page is covered and its requests wait
// until the same user has signed in again, so nothing that was typed is lost.

import { coverPage } from "./cover.js";

/**
 * @typedef {object} SignInState The answer of `GET /me/sign-in`.
 * @property {string} name
 * @property {string | null} provider_name
 * @property {number | null} ends_in_s
 * @property {number | null} idle_limit_s
 */

export const API = "/api/v1";

// The server refuses a request whose header names another user than its cookie does.
const USER_HEADER = "PTT-Review-User";
const CHECK_MS = 60_000;
const COVERED_CHECK_MS = 5000;
const SOONEST_CHECK_MS = 500;
const PATIENCE_MS = 10_000;
const REPORTS_PER_IDLE_LIMIT = 30;
const ACTIVITY = ["keydown", "pointerdown", "pointermove", "wheel"];

/** @type {string | null} The id of the user whose page this is. It never changes. */
let owner = null;
/** @type {SignInState | null} */
let state = null;
/** @type {{ cover: ReturnType<typeof coverPage>, ended: PromiseWithResolvers<void> } | null} */
let waiting = null;
/** @type {BroadcastChannel | undefined} */
let otherTabs;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let nextCheck;
let checksStarted = 0;
// These use the wall clock, because it goes on while the computer sleeps.
let activeAtMs = Date.now();
let reportedAtMs = Date.now();

/**
 * Cover the page and ask for the sign-in. Resolves when the page's own user is signed in again.
 * @returns {Promise<void>}
 */
function signInAgain() {
  if (!waiting) {
    waiting = { cover: coverPage(state, signInWithPassword), ended: Promise.withResolvers() };
    check();
  }
  return waiting.ended.promise;
}

/**
 * Send a request as the page's own user. If the sign-in has ended, wait and send it again.
 * @param {(headers: Record<string, string>) => Promise<Response>} send Sends the request, and must
 *   add these headers.
 * @returns {Promise<Response>}
 */
export async function whileSignedIn(send) {
  if (waiting) await waiting.ended.promise;
  for (;;) {
    const response = await asOwner(send);
    if (response.status !== 401) return response;
    await signInAgain();
  }
}

/** Tell this browser's other tabs that somebody has signed in or out. */
export function tellOtherTabs() {
  otherTabs ??= new BroadcastChannel("sign-in");
  otherTabs.postMessage(null);
}

/** Report the user's activity, and cover the page as soon as its sign-in ends. */
export async function watchSignIn() {
  tellOtherTabs();
  otherTabs?.addEventListener("message", check);
  document.addEventListener("visibilitychange", () => document.hidden || check());
  for (const type of ACTIVITY) addEventListener(type, onActivity, { capture: true, passive: true });
  await check();
  if (state?.idle_limit_s) await reportActivity();
}

/** @param {(headers: Record<string, string>) => Promise<Response>} send */
async function asOwner(send) {
  const response = await send(owner === null ? {} : { [USER_HEADER]: owner });
  owner ??= response.headers.get(USER_HEADER);
  return response;
}

/**
 * Ask the server once. Returns null if it does not answer.
 * @param {string} method
 * @param {string} path
 */
function ask(method, path) {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  return asOwner((headers) => fetch(API + path, { method, headers, signal })).catch(() => null);
}

/** @param {Event} event */
function onActivity(event) {
  if (waiting || !event.isTrusted || !state?.idle_limit_s) return;
  const limitMs = 1000 * state.idle_limit_s;
  // A computer that has slept must not show its page to whoever wakes it.
  if (Date.now() - activeAtMs >= limitMs) return void signInAgain();
  activeAtMs = Date.now();
  if (activeAtMs - reportedAtMs >= limitMs / REPORTS_PER_IDLE_LIMIT) reportActivity();
}

async function reportActivity() {
  reportedAtMs = Date.now();
  if ((await ask("POST", "/me/activity"))?.status === 401) signInAgain();
}

/** Ask whether the page's user is signed in, cover or uncover the page, and plan the next check. */
async function check() {
  clearTimeout(nextCheck);
  const number = ++checksStarted;
  const response = await ask("GET", "/me/sign-in");
  const body = await response?.json().catch(() => null);
  if (number !== checksStarted) return;
  let leftMs = CHECK_MS;
  if (response?.ok && body) {
    leftMs = adopt(body);
  } else if (response?.status === 401) {
    waiting?.cover.showOtherUser(body?.error?.code === "other_user");
    signInAgain();
  } else if (state?.idle_limit_s) {
    // Without the server, the page relies on the activity that it has seen.
    leftMs = activeAtMs + 1000 * state.idle_limit_s - Date.now();
    if (leftMs <= 0) signInAgain();
  }
  clearTimeout(nextCheck);
  const delayMs = Math.min(Math.max(leftMs, SOONEST_CHECK_MS), CHECK_MS);
  nextCheck = setTimeout(check, waiting ? COVERED_CHECK_MS : delayMs);
}

/**
 * Take note that the page's user is signed in, and return the milliseconds until that ends.
 * @param {SignInState} answer
 */
function adopt(answer) {
  state = answer;
  const leftMs = 1000 * (answer.ends_in_s ?? Number.POSITIVE_INFINITY);
  // The server also knows of activity in other tabs.
  if (answer.idle_limit_s) {
    activeAtMs = Math.max(activeAtMs, Date.now() + leftMs - 1000 * answer.idle_limit_s);
  }
  waiting?.cover.remove();
  waiting?.ended.resolve();
  waiting = null;
  return leftMs;
}

/**
 * Sign the page's user in. Returns the reason if that fails.
 * @param {string} password
 * @returns {Promise<string | undefined>}
 */
async function signInWithPassword(password) {
  const response = await fetch(`${API}/sign-in`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ name: state?.name, password }),
  }).catch(() => null);
  if (!response?.ok) {
    const body = await response?.json().catch(() => null);
    return body?.error?.message ?? "The server does not answer. Keep this page open and try again.";
  }
  tellOtherTabs();
  await check();
}
