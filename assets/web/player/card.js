// The stroke in play in words and figures, with a large ball that turns as the scene's does.

import { css, rgb } from "./colours.js";
import { dot as colourDot, freshContext, h } from "./dom.js";
import { addBall } from "./flights.js";
import { spinAt, strokeAt } from "./rally.js";
import { Solid } from "./solids.js";
import { dot, unit } from "./vectors.js";
import { axes } from "./viewpoints.js";

const DIAL_RINGS = 12;
// The ball's share of the dial. Its axis reaches the edge.
const DIAL_BALL = 0.72;

function drawDial(canvas, turning, viewpoint) {
  const [context, half] = [freshContext(canvas), canvas.clientWidth / 2];
  const { forward, right, up } = axes(viewpoint);
  const radius = DIAL_BALL * half;
  const place = (point) => [half + dot(point, right), half - dot(point, up)];
  const drawAxis = (isNear) => {
    const axis = unit(turning.spin);
    const way = dot(axis, forward) < 0 === isNear ? 1 : -1;
    context.beginPath();
    for (const reach of [radius, half - 2])
      context.lineTo(...place(axis.map((v) => v * way * reach)));
    Object.assign(context, { strokeStyle: isNear ? "#aab4c4" : "#6b7688", lineWidth: 3 }).stroke();
  };
  if (turning.spin) drawAxis(false);
  const outline = new Path2D();
  outline.arc(half, half, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: "#ffffff" }).fill(outline);
  if (turning.spin) {
    const [ball, stripe] = [new Solid(), css(rgb(turning.colour))];
    addBall(ball, [0, 0, 0], radius, turning, DIAL_RINGS);
    context.beginPath();
    ball.i.forEach((first, n) => {
      const corners = [first, ball.j[n], ball.k[n]].map((v) => [ball.x[v], ball.y[v], ball.z[v]]);
      const isNear = corners.reduce((sum, corner) => sum + dot(corner, forward), 0) < 0;
      if (!isNear || css(ball.vertexcolor[first]) !== stripe) return;
      corners.forEach((corner, m) => context[m ? "lineTo" : "moveTo"](...place(corner)));
    });
    Object.assign(context, { fillStyle: stripe }).fill();
  }
  const shade = context.createRadialGradient(0.8 * half, 0.7 * half, 0, half, half, radius);
  shade.addColorStop(0.35, "#0b0e1400");
  shade.addColorStop(1, "#0b0e1499");
  Object.assign(context, { fillStyle: shade }).fill(outline);
  if (turning.spin) drawAxis(true);
}

const figure = (name, value) =>
  h("span", { class: "tt-figure" }, h("small", {}, name), h("span", {}, value));

export class StrokeCard {
  #shown = null;

  constructor() {
    this.dial = h("canvas", { class: "tt-dial", title: "The spin, slowed 40 times" });
    this.words = h("div", { class: "tt-words" });
    this.element = h("div", { class: "tt-now" }, this.dial, this.words);
  }

  show(rally, frame, viewpoint) {
    const stroke = rally.strokes[strokeAt(rally, frame)];
    if (viewpoint) drawDial(this.dial, spinAt(rally, frame), viewpoint);
    if ((stroke ?? rally) === this.#shown) return;
    this.#shown = stroke ?? rally;
    this.words.replaceChildren(...(stroke ? describeStroke(stroke) : describeRally(rally)));
  }
}

const describeStroke = (stroke) => [
  h("b", {}, colourDot(stroke.side_colour), stroke.player, " ", h("span", {}, stroke.kind)),
  figure("Speed", stroke.speed),
  figure("Spin", stroke.label),
  figure("Over the net", stroke.clearance),
  figure("Landed", stroke.landed),
];

const describeRally = ({ names, side_colours, summary }) => [
  h(
    "b",
    {},
    ["A", "B"].flatMap((side) => [colourDot(side_colours[side]), names[side], "\u2003"]),
  ),
  ...summary.map(([name, value]) => figure(name, value)),
];
