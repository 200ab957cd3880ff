// Painting what the traces are read against: clock, epochs and stages, scales, and gaps.

import { middleOf, ROWS } from "./scene.js";
import { clock, clockStartS, EPOCH_S, number, stageName } from "./wording.js";

const TICKS_S = [
  0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400,
];
const LEAST_TICK_PX = 76;
const LEAST_EPOCH_PX = 40;
const LEAST_SCALE_TICK_PX = 17;
// Lanes that are read by their values, and not only by their shape.
const RULED = ["ptt", "dptt", "spo2"];

/** Round clock times within a span, as `{timeS, text}`, far enough apart to be written out. */
export function clockTicks(details, startS, endS, pxPerS) {
  const stepS = TICKS_S.find((each) => each * pxPerS >= LEAST_TICK_PX) ?? TICKS_S.at(-1);
  const offsetS = clockStartS(details);
  const ticks = [];
  for (let tick = Math.ceil((startS + offsetS) / stepS); tick * stepS - offsetS <= endS; tick++) {
    const timeS = tick * stepS - offsetS;
    const text = clock(details, timeS, stepS < 1 ? 1 : 0);
    ticks.push({ timeS, text: stepS < 60 ? text : text.slice(0, -3) });
  }
  return ticks;
}

export function paintTime(brush, scene, { details }) {
  for (const { timeS, text } of clockTicks(details, scene.startS, scene.endS, scene.pxPerS)) {
    const x = scene.xOf(timeS);
    brush.vertical(x, scene.top, scene.bottom, "line-faint");
    brush.vertical(x, ROWS.clock.top + 6, ROWS.epochs.top, "line");
    if (x + 4 + brush.textWidth(text) < scene.right)
      brush.text(text, x + 4, middleOf(ROWS.clock), "text-muted");
  }
  paintEpochs(brush, scene, details.stages);
}

function paintEpochs(brush, scene, stages) {
  const { top, height } = ROWS.epochs;
  const runs = stages.filter((run) => scene.shows(run.onset_s, run.onset_s + run.duration_s));
  const numbersFit = EPOCH_S * scene.pxPerS >= LEAST_EPOCH_PX;
  const write = (texts, x, width) => {
    const text = brush.fitting(texts, width - 8);
    if (text) brush.text(text, x + 5, middleOf(ROWS.epochs), "text-muted");
  };
  for (const { onset_s, duration_s, stage } of runs) {
    const [x, width] = scene.extent(onset_s, onset_s + duration_s);
    brush.box(x, top, width, height, `stage-${stage}`, { alpha: 0.24 });
    if (!numbersFit) write([stageName(stage)], x, width);
  }
  if (!numbersFit) return;
  for (let index = Math.floor(scene.startS / EPOCH_S); index * EPOCH_S < scene.endS; index++) {
    const middleS = (index + 0.5) * EPOCH_S;
    const run = runs.find(
      (each) => each.onset_s <= middleS && middleS < each.onset_s + each.duration_s,
    );
    const [x, width] = scene.extent(index * EPOCH_S, (index + 1) * EPOCH_S);
    brush.vertical(x, top, top + height, "line");
    write([...(run ? [`${index + 1} · ${stageName(run.stage)}`] : []), `${index + 1}`], x, width);
  }
}

/** The lines between rows and lanes, and each lane's scale. */
export function paintScales(brush, scene) {
  for (const y of [ROWS.epochs.top, ROWS.marks.top])
    brush.horizontal(y, 0, scene.right, "line-faint");
  for (const band of scene.bands) {
    brush.horizontal(band.top, 0, scene.right, "line");
    for (const { y, text } of band.range ? scaleTicks(band) : []) {
      const isRuled = RULED.includes(band.lane.id);
      brush.horizontal(
        y,
        scene.left - 3,
        isRuled ? scene.right : scene.left,
        isRuled ? "line-faint" : "line",
      );
      const inside = Math.min(Math.max(y, band.top + 8), band.bottom - 6);
      brush.text(text, scene.left - 6, inside, "text-muted", { align: "right", size: 10 });
    }
  }
  brush.horizontal(scene.bottom, 0, scene.right, "line");
  brush.vertical(scene.left - 1, 0, brush.height, "line");
}

function scaleTicks({ range, unit, height, yOf }) {
  const [low, high] = range.map((edge) => edge * unit.factor);
  const least = ((high - low) * LEAST_SCALE_TICK_PX) / height;
  const power = Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((digit) => digit * 10 ** power >= least) * 10 ** power;
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    const isLong = decimals > 4 || Math.abs(value) >= 1e6;
    const text = value === 0 ? "0" : isLong ? value.toExponential(1) : number(value, decimals);
    return { y: yOf(value / unit.factor), text };
  });
}

export function paintGaps(brush, scene) {
  const height = scene.bottom - scene.top;
  for (const gap of scene.gaps) {
    const [x, width] = scene.extent(...gap);
    brush.box(x, scene.top, width, height, width > 3 ? "surface-raised" : "text-muted");
    const text = brush.fitting(["Gap: nothing was recorded", "Gap"], width - 8);
    if (text)
      brush.text(text, x + width / 2, scene.top + height / 2, "text-muted", { align: "center" });
  }
}
