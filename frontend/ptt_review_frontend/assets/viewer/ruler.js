// The ruler: how long a span of a lane is, how high it was drawn, and how far the trace swings in it.

import { element } from "../dom.js";
import { write } from "./views.js";
import { number, numberWithin } from "./wording.js";

// A span as short as this is most likely one wave.
const LONGEST_WAVE_S = 2;
const READING_PX = 380;

export function rulerView({ drawing }) {
  const reading = element("div.viewer-reading", { role: "status", "aria-label": "Ruler" });
  const ruler = element("div.viewer-ruler", { hidden: true }, reading);

  function render(scene) {
    const { span, laneId, levels } = drawing.draft ?? {};
    const band = laneId && scene.bands.find(({ lane }) => lane.id === laneId);
    ruler.hidden = !band || !scene.shows(...span);
    if (ruler.hidden) return;
    const [x, width] = scene.extent(...span);
    const [top, bottom] = levels?.map(band.freeYOf).sort((a, b) => a - b) ?? [
      band.top,
      band.bottom,
    ];
    ruler.style.cssText = `left: ${x}px; top: ${top}px; width: ${width}px; height: ${bottom - top}px`;
    ruler.classList.toggle("leftward", x > scene.right - READING_PX);
    write(reading, describe(scene, band, span, levels));
  }

  return { element: ruler, render };
}

function describe(scene, { lane, range, unit }, [startS, endS], levels) {
  const lengthS = endS - startS;
  const amount = (value) =>
    `${numberWithin(value * unit.factor, (range[1] - range[0]) * unit.factor)} ${unit.name}`.trim();
  let [least, most] = [Infinity, -Infinity];
  scene.signals.forEachBin(lane.key, (timeS, low, high) => {
    if (timeS < startS || timeS > endS || Number.isNaN(low)) return;
    [least, most] = [Math.min(least, low), Math.max(most, high)];
  });
  const isInSight = startS >= scene.startS && endS <= scene.endS;
  const parts = [
    `${number(lengthS, scene.pageS <= 30 ? 2 : 1)} s`,
    lengthS > 0 && lengthS <= LONGEST_WAVE_S && `${number(1 / lengthS)} Hz`,
    levels && `height ${amount(Math.abs(levels[1] - levels[0]))}`,
    range && isInSight && most >= least && `${lane.name} ${amount(most - least)} peak to peak`,
  ];
  return parts.filter(Boolean).join(" · ");
}
