// The 3D result drawn over the video through that frame's camera, so that anyone can judge it.

import { freshContext } from "./dom.js";
import { flownPath, jointsAt, projector, strokeAt } from "./rally.js";

const BALL_RING_PX = 7;
const BOUNCE_PX = 4;
const DASH_PX = [4, 6];
const LINE_PIECES = 8;

class Pen {
  constructor(canvas, rally, frame) {
    this.context = freshContext(canvas);
    const { w, h } = rally.camera;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const scale = Math.min(width / w, height / h);
    const project = projector(rally, frame);
    this.place = (point) => {
      const at = point && project(point);
      return at && [(at[0] - w / 2) * scale + width / 2, (at[1] - h / 2) * scale + height / 2];
    };
  }

  line(points, colour, width, dash = []) {
    const { context } = this;
    context.beginPath();
    for (const at of points.map(this.place)) if (at) context.lineTo(...at);
    context.setLineDash(dash);
    this.#ink(colour, width);
  }

  /** Dashed where the ball's place is unsure. */
  path(points, colour, width) {
    let first = 0;
    points.forEach(({ isUnsure }, n) => {
      if (n === 0 || isUnsure === points[n + 1]?.isUnsure) return;
      const places = points.slice(first, n + 1).map(({ at }) => at);
      this.line(places, colour, width, isUnsure ? DASH_PX : []);
      first = n;
    });
  }

  ring(point, colour, radius) {
    const at = this.place(point);
    if (!at) return;
    this.context.beginPath();
    this.context.arc(...at, radius, 0, 2 * Math.PI);
    this.context.setLineDash([]);
    this.#ink(colour, 1.5);
  }

  /** A dark rim keeps a colour readable on any picture. */
  #ink(colour, width) {
    for (const [strokeStyle, lineWidth] of [
      ["#00000066", width + 2],
      [colour, width],
    ]) {
      Object.assign(this.context, { strokeStyle, lineWidth }).stroke();
    }
  }
}

/** In pieces, because a wide lens bends a straight line. */
const pieces = ([[x0, y0], [x1, y1]]) =>
  Array.from({ length: LINE_PIECES + 1 }, (_, n) => n / LINE_PIECES).map((share) => [
    x0 + share * (x1 - x0),
    y0 + share * (y1 - y0),
    0,
  ]);

function drawBall(pen, rally, layers, frame) {
  const index = strokeAt(rally, frame);
  for (const [stroke, width] of [
    [rally.strokes[index - 1], 1],
    [rally.strokes[index], 2.5],
  ]) {
    if (!stroke) continue;
    pen.path(flownPath(rally, stroke, frame), stroke.colour, width);
    for (const [t, x, y] of stroke.bounces) {
      if (t <= rally.frames[frame]) pen.ring([x, y, 0], stroke.colour, BOUNCE_PX);
    }
  }
  if (layers.ghost) pen.line(rally.strokes[index]?.without_spin ?? [], "#ffffff", 1.25, DASH_PX);
  pen.ring(rally.ball[frame], "#ffffff", BALL_RING_PX);
}

export function drawOverlay(canvas, rally, court, layers, frame) {
  if (!rally.camera) return void freshContext(canvas);
  const pen = new Pen(canvas, rally, frame);
  if (layers.videoCourt) for (const line of court.lines) pen.line(pieces(line), "#ffe14d", 1);
  for (const player of layers.videoPlayers ? rally.players : []) {
    const joints = jointsAt(player, frame);
    for (const [a, b] of court.bones) pen.line([joints[a], joints[b]], player.colour, 2);
  }
  if (layers.videoPath) drawBall(pen, rally, layers, frame);
}
