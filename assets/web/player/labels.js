// Words over the scene: the stroke in play, the one under the pointer, and the likeliest answers.

import { topOfHead } from "./bodies.js";
import { courtCorners } from "./court.js";
import { clamp, freshContext } from "./dom.js";
import { strokeAt } from "./rally.js";
import { sceneProjector } from "./viewpoints.js";

const HEIGHT_PX = 24;
const PADDING_PX = 10;
// A label stands this share of the pane's height above its stroke, clear of the other paths.
const LIFT = 0.17;
const REACH_PX = 14;
const LABELLED_ZONES = 3;
const NARROW_PX = 480;

/** The index of the path of [t, x, y, z] that passes nearest to the pointer, or null. */
export function strokeNear({ clientX, clientY }, paths, plot) {
  const { left, top } = plot.graph.getBoundingClientRect();
  const project = sceneProjector(plot.viewpoint, plot.pane);
  const gaps = paths.map((path) => {
    const places = path.map((point) => project(point.slice(1, 4))).filter(Boolean);
    return Math.min(...places.map(([x, y]) => Math.hypot(left + x - clientX, top + y - clientY)));
  });
  const least = Math.min(...gaps);
  return least <= REACH_PX ? gaps.indexOf(least) : null;
}

export class Labeller {
  #taken = null;

  constructor(canvas, { viewpoint, pane, court }) {
    this.context = freshContext(canvas);
    const font = `600 ${pane.width < NARROW_PX ? 11 : 13}px ${getComputedStyle(canvas).fontFamily}`;
    Object.assign(this.context, { font, textAlign: "center", textBaseline: "middle" });
    Object.assign(this, { pane, project: sceneProjector(viewpoint, pane) });
    this.tableTop = Math.min(...courtCorners(court).map((at) => this.project(at)?.[1] ?? Infinity));
  }

  /** On a stalk from `point`, clear of the table, the tops of `heads` and an earlier label. */
  flag(point, text, colour, heads = []) {
    const [{ context, pane }, foot] = [this, point && this.project(point)];
    if (!foot) return;
    const width = Math.min(context.measureText(text).width + 2 * PADDING_PX, pane.width - 8);
    const x = clamp(foot[0], width / 2 + 4, pane.width - width / 2 - 4);
    const under = heads.map(this.project).filter((at) => at && Math.abs(at[0] - x) < 0.6 * width);
    const tops = [this.tableTop, ...under.map((at) => at[1])].map((top) => top - 0.7 * HEIGHT_PX);
    const wanted = Math.min(foot[1] - LIFT * pane.height, ...tops);
    let y = clamp(wanted, 0.7 * HEIGHT_PX, pane.height - HEIGHT_PX);
    if (Math.abs(y - (this.#taken ?? Infinity)) < HEIGHT_PX + 4)
      y = this.#taken + (HEIGHT_PX + 4) * (this.#taken > 2 * HEIGHT_PX ? -1 : 1);
    this.#taken = y;
    context.fillStyle = "#ffffff55";
    context.fillRect(foot[0] - 0.5, y, 1, foot[1] - y);
    context.beginPath();
    context.roundRect(x - width / 2, y - HEIGHT_PX / 2, width, HEIGHT_PX, HEIGHT_PX / 2);
    Object.assign(context, { fillStyle: "#0b0e14e6", strokeStyle: colour, lineWidth: 1.5 });
    context.fill();
    context.stroke();
    context.fillStyle = "#ffffff";
    context.fillText(text, x, y + 0.5, width - PADDING_PX);
  }

  plain(point, text) {
    const at = this.project(point);
    if (!at) return;
    Object.assign(this.context, { fillStyle: "#ffffff", strokeStyle: "#0b0e14", lineWidth: 3 });
    this.context.strokeText(text, ...at);
    this.context.fillText(text, ...at);
  }
}

export function drawLabels(canvas, { court, rally, layers, frame, pointedAt, players }, plot) {
  const labeller = new Labeller(canvas, plot);
  const current = strokeAt(rally, frame);
  const zones = (layers.answers && rally.answers?.[current]?.zones) || [];
  const likeliest = zones.toSorted((a, b) => b.chance - a.chance).slice(0, LABELLED_ZONES);
  for (const { x_m, y_m, chance } of likeliest)
    labeller.plain(
      [(x_m[0] + x_m[1]) / 2, (y_m[0] + y_m[1]) / 2, 0],
      `${Math.round(100 * chance)}%`,
    );
  const heads = players.map(([joints]) => topOfHead(joints, court)).filter(Boolean);
  for (const index of new Set([layers.labels ? current : null, pointedAt])) {
    const stroke = rally.strokes[index];
    if (!stroke) continue;
    const told = [stroke.number, stroke.kind, stroke.speed, index === pointedAt && stroke.label];
    labeller.flag(
      stroke.label_m,
      told.filter((text) => text && text !== "–").join(" · "),
      stroke.colour,
      heads,
    );
  }
}
