// The strokes' labels over the scene. Each looks for a place that hides no path, player or other
// label, and shrinks to its number if there is none.

import { freshContext } from "./dom.js";
import { strokeAt } from "./rally.js";
import { sceneProjector } from "./viewpoints.js";

const HEIGHT_PX = 19;
const PADDING_PX = 6;
const GAP_PX = 3;
// How far above its stroke a label may stand, or below it, in order of preference.
const LIFTS_PX = [28, 50, 72, 94, 116, -50, -72, -94, -116];
// The caption of the stroke in play lies along the top.
const TOP_PX = 50;
const BODY_HEIGHTS_M = [0.3, 0.6, 0.9, 1.2, 1.45, 1.7];

const overlaps = (a, b) =>
  Math.abs(a.x - b.x) < (a.width + b.width) / 2 + GAP_PX &&
  Math.abs(a.y - b.y) < (a.height + b.height) / 2 + GAP_PX;

function drawLabel(context, { x, y, width, text, colour, isCurrent }) {
  context.beginPath();
  context.roundRect(x - width / 2, y - HEIGHT_PX / 2, width, HEIGHT_PX, HEIGHT_PX / 2);
  context.fillStyle = isCurrent ? "#ffffff" : "#0b0e14d9";
  context.strokeStyle = colour;
  context.lineWidth = isCurrent ? 2.5 : 1;
  context.fill();
  context.stroke();
  context.fillStyle = isCurrent ? "#0b0e14" : "#d5dbe5";
  context.fillText(text, x, y + 0.5);
}

/** Only what stays put during a stroke, so that labels do not jump about while the rally plays. */
function obstacles(strokes, { rally, court }, project) {
  const paths = strokes.flatMap(({ path }) => path.map((point) => point.slice(1)));
  const bodies = rally.players
    .flatMap((player) => player.ranges_m)
    .flatMap((place) => BODY_HEIGHTS_M.map((z) => [...place, z - court.height_m]));
  const seen = [...paths, ...bodies].map(project).filter(Boolean);
  return seen.map(([x, y]) => ({ x, y, width: 2 * GAP_PX, height: 2 * GAP_PX }));
}

function candidates(context, texts, [x, y], { width, height }) {
  return texts
    .map((text) => ({ text, width: context.measureText(text).width + 2 * PADDING_PX }))
    .flatMap((box) =>
      LIFTS_PX.map((lift) => ({ ...box, x, y: y - lift, height: HEIGHT_PX, foot: y })),
    )
    .filter(
      (box) =>
        box.y > TOP_PX &&
        box.y < height - HEIGHT_PX &&
        Math.abs(x - width / 2) < (width - box.width) / 2,
    );
}

export function drawLabels(canvas, scene, frame) {
  const { rally, layers, lens } = scene;
  const context = freshContext(canvas);
  if (!layers.labels) return;
  const font = `600 11.5px ${getComputedStyle(canvas).fontFamily}`;
  Object.assign(context, { font, textAlign: "center", textBaseline: "middle" });
  const project = sceneProjector(scene.viewpoint, lens);
  const current = strokeAt(rally, frame);
  const shown = layers.whole
    ? rally.strokes
    : [rally.strokes[current], rally.strokes[current - 1]].filter(Boolean);
  const taken = obstacles(shown, scene, project);
  const labels = [];
  for (const stroke of shown) {
    const [index, at] = [rally.strokes.indexOf(stroke), stroke.label_m && project(stroke.label_m)];
    const places = at
      ? candidates(context, [`${index + 1} · ${stroke.label}`, `${index + 1}`], at, lens)
      : [];
    const label = places.find(
      (box) => ![labels, taken].some((boxes) => boxes.some((other) => overlaps(box, other))),
    );
    if (label) labels.push({ ...label, colour: stroke.colour, isCurrent: index === current });
  }
  context.fillStyle = "#ffffff38";
  for (const { x, y, foot } of labels) context.fillRect(x - 0.5, y, 1, foot - y);
  for (const label of labels) drawLabel(context, label);
}
