// The strokes' labels over the scene. One that finds no room shrinks to its number.

import { freshContext } from "./dom.js";
import { strokeAt } from "./rally.js";
import { sceneProjector } from "./viewpoints.js";

const HEIGHT_PX = 19;
const PADDING_PX = 6;
// How far above its stroke a label may stand, the nearest first.
const LIFTS_PX = [46, 69, 92];

const overlaps = (a, b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 + 2 && Math.abs(a.y - b.y) < HEIGHT_PX + 2;

function drawLabel(context, { x, y, width, text, colour, isCurrent }) {
  context.beginPath();
  context.roundRect(x - width / 2, y - HEIGHT_PX / 2, width, HEIGHT_PX, HEIGHT_PX / 2);
  context.fillStyle = isCurrent ? "#ffffff" : "#0b0e14d9";
  context.strokeStyle = colour;
  context.lineWidth = isCurrent ? 2.5 : 1.25;
  context.fill();
  context.stroke();
  context.fillStyle = isCurrent ? "#0b0e14" : "#e9edf3";
  context.fillText(text, x, y + 0.5);
}

export function drawLabels(canvas, rally, { viewpoint, lens }, layers, frame) {
  const context = freshContext(canvas);
  if (!layers.labels) return;
  Object.assign(context, { font: `600 11.5px ${getComputedStyle(canvas).fontFamily}`, textAlign: "center", textBaseline: "middle" });
  const project = sceneProjector(viewpoint, lens);
  const current = strokeAt(rally, frame);
  const shown = rally.strokes
    .map((stroke, index) => ({ stroke, index, at: stroke.label_m && project(stroke.label_m) }))
    .filter(({ index, at }) => at && (layers.whole || index === current || index === current - 1))
    // In a fixed order, labels keep their places while the rally plays.
    .sort((a, b) => (layers.whole ? a.index - b.index : b.index - a.index));
  const placed = [];
  for (const { stroke, index, at } of shown) {
    const label = [`${index + 1} · ${stroke.label}`, `${index + 1}`]
      .map((text) => ({ text, x: at[0], width: context.measureText(text).width + 2 * PADDING_PX }))
      .flatMap((box) => LIFTS_PX.map((lift) => ({ ...box, y: at[1] - lift })))
      .find((box) => !placed.some((other) => overlaps(box, other)));
    if (label) placed.push({ ...label, foot: at[1], colour: stroke.colour, isCurrent: index === current });
  }
  for (const { x, y, foot } of placed) {
    context.fillStyle = "#ffffff40";
    context.fillRect(x - 0.5, y, 1, foot - y);
  }
  for (const label of placed) drawLabel(context, label);
}
