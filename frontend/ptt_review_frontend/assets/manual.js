// The contents are longer than the window, so they are scrolled to the page that is open.
const contents = /** @type {HTMLElement} */ (document.querySelector(".manual-contents"));
const entry = contents.querySelector("[aria-current]")?.parentElement;
if (entry && entry.offsetTop + entry.offsetHeight > contents.clientHeight) {
  contents.scrollTop = entry.offsetTop - contents.clientHeight / 4;
}
