// What the Compare page does without the server: it downloads plots and keeps the scroll position.

// Browsers refuse to change the history many times a second.
const SETTLE_MS = 150;
const FILE_WIDTH_PX = 720;
const TITLE_HEIGHT_PX = 48;

/**
 * @param {HTMLElement} _place
 * @param {object} _props
 * @param {AbortSignal} signal
 */
export function mount(_place, _props, signal) {
  keepScrollPosition(signal);
  document.addEventListener(
    "click",
    ({ target, detail }) => {
      const isRepeat = detail > 1;
      if (target instanceof HTMLElement && target.matches(".compare-download") && !isRepeat) {
        downloadPlot(target);
      }
    },
    { signal },
  );
}

/** @param {HTMLElement} button */
function downloadPlot(button) {
  const plot = /** @type {any} */ (button.parentElement?.querySelector(".js-plotly-plot"));
  if (!plot?.data) return;
  const cohortMark = document.querySelector("[data-cohort-mark]")?.getAttribute("data-cohort-mark");
  const { title = "", mark = cohortMark } = button.dataset;
  // A file has no page around it, so it needs its own title and background.
  const layout = {
    ...plot.layout,
    title: { text: mark ? `${title} (${mark})` : title, font: { size: 14 }, y: 0.97 },
    margin: { ...plot.layout.margin, t: TITLE_HEIGHT_PX + 8 },
    paper_bgcolor: "#fff",
  };
  const words = title
    .replaceAll("Δ", "d")
    .toLowerCase()
    .match(/[a-z0-9]+/g) ?? ["plot"];
  /** @type {any} */ (globalThis).Plotly.downloadImage(
    { data: plot.data, layout },
    {
      format: "svg",
      filename: words.join("-"),
      width: FILE_WIDTH_PX,
      height: plot.clientHeight + TITLE_HEIGHT_PX,
    },
  );
}

/**
 * Keep the position in the history's entry, and return to it after Back or a reload.
 * The browser cannot do that, because the page is still short when it tries.
 * @param {AbortSignal} leaving
 */
function keepScrollPosition(leaving) {
  const moved = new AbortController();
  const signal = AbortSignal.any([leaving, moved.signal]);
  const path = location.pathname;
  /** @type {number | undefined} The position to return to, until the user acts. */
  let wantedY = history.state?.scrollY;
  let timer = 0;

  function save() {
    if (signal.aborted || wantedY !== undefined || location.pathname !== path) return;
    if (history.state?.scrollY !== scrollY) history.replaceState({ ...history.state, scrollY }, "");
  }

  const growth = new ResizeObserver(() => {
    if (wantedY !== undefined) scrollTo(0, wantedY);
  });
  growth.observe(document.getElementById("page") ?? document.body);
  signal.addEventListener("abort", () => growth.disconnect());

  for (const name of ["pointerdown", "keydown", "wheel"]) {
    const takeOver = () => {
      wantedY = undefined;
      if (name !== "wheel") save(); // this may be the click that leaves the page
    };
    addEventListener(name, takeOver, { signal, capture: true, passive: true });
  }
  const saveSoon = () => {
    clearTimeout(timer);
    timer = setTimeout(save, SETTLE_MS);
  };
  addEventListener("scroll", saveSoon, { signal });
  // After Back or Forward, the current entry belongs to the page that is about to be drawn.
  addEventListener("popstate", () => moved.abort(), { signal });
}
