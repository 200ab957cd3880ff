// The dialog that hides a page while its user is signed out. Its markup is in templates/index.html.

const SIGNED_IN_PAGE = "/sign-in/done";

/** @type {HTMLDialogElement | null} */
let shown = null;

// This listener is added before those of the pages, so a password cannot act as their shortcuts.
for (const type of ["keydown", "keyup"]) {
  globalThis.addEventListener?.(type, (event) => shown && event.stopImmediatePropagation(), true);
}

/**
 * Hide the page behind a dialog that asks its user to sign in again.
 * @param {{ name: string, provider_name: string | null } | null} user The page's user, or null if
 *   not known.
 * @param {(password: string) => Promise<string | undefined>} signIn Signs in, and returns the
 *   reason if that fails.
 */
export function coverPage(user, signIn) {
  const template = /** @type {HTMLTemplateElement} */ (document.getElementById("cover"));
  const dialog = /** @type {HTMLDialogElement} */ (
    document.importNode(template.content, true).firstElementChild
  );
  /** @param {string} name */
  const part = (name) => /** @type {HTMLInputElement} */ (dialog.querySelector(`.cover-${name}`));

  if (user && !user.provider_name) {
    part("window").remove();
    part("name").value = user.name;
    dialog.addEventListener("submit", async (event) => {
      event.preventDefault();
      part("submit").disabled = true;
      const failure = await signIn(part("password").value);
      part("submit").disabled = false;
      part("failure").textContent = failure ?? "";
      part("failure").hidden = !failure;
      part("password").focus();
      part("password").select();
    });
  } else {
    part("fields").remove();
    if (user) part("window").textContent = `Sign in with ${user.provider_name}`;
    // The provider's pages need a window of their own, because this one has to stay as it is.
    const address = `${user ? "/api/v1/sign-in/provider" : "/sign-in"}?next=${SIGNED_IN_PAGE}`;
    part("window").onclick = () => open(address, "sign-in", "popup,width=520,height=700")?.focus();
  }
  if (user) part("owner").textContent = user.name;

  let isOtherUser = false;
  part("leave").onclick = () => location.assign(isOtherUser ? "/" : "/sign-in");
  // Some browsers close a dialog on Escape even if the dialog cancels that event.
  dialog.addEventListener("close", () => dialog.isConnected && dialog.showModal());

  const focused = document.activeElement;
  document.body.append(dialog);
  dialog.showModal();
  document.body.classList.add("covered");
  shown = dialog;
  return {
    /** @param {boolean} isSignedIn Whether somebody else is now signed in with this browser. */
    showOtherUser(isSignedIn) {
      isOtherUser = isSignedIn;
      part("other-user").hidden = !isSignedIn;
    },
    remove() {
      shown = null;
      document.body.classList.remove("covered");
      dialog.remove();
      if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
    },
  };
}
