// Writes what a Model page shows into the address, so that Back, a reload and a copied link find it.

import { componentOf } from "../dash.js";

/**
 * @param {HTMLElement} _
 * @param {{ href: string }} props
 * @param {AbortSignal} signal
 */
export function mount(_, { href }, signal) {
  const { pathname, search } = new URL(href, location.href);
  const isHere = () => location.pathname.replace(/\/$/, "") === pathname;
  // An answer can arrive just after the user has left for another page.
  if (isHere()) history.replaceState(history.state, "", href);

  // Dash does not see that change. It would treat a link or Back to the page's original address as
  // no change, and leave the controls as they are.
  const openedWith = componentOf("address")?.props.search;
  const reloadIfMissed = () => {
    if (isHere() && location.search === openedWith && search !== openedWith) location.reload();
  };
  for (const name of ["popstate", "_dashprivate_pushstate"]) {
    addEventListener(name, reloadIfMissed, { signal });
  }
}
