// The scene as Plotly traces: those that stand still, and those that follow the video.

import { flownPath, jointsAt, strokeAt } from "./rally.js";
import { skeleton, Solid } from "./solids.js";
import { add, columns, subtract, times } from "./vectors.js";

// Shares of the court's length.
const ARROW_LENGTH = 0.11;
const ARROW_RADIUS = 0.0028;
const ABOVE_PAINT = 0.002;

const LIT = { ambient: 0.62, diffuse: 0.55, specular: 0.05, fresnel: 0 };
const MATT = { ambient: 0.9, diffuse: 0.15, specular: 0, fresnel: 0 };

const mesh = (uid, color, geometry, lighting = LIT) => ({
  type: "mesh3d",
  uid,
  color,
  lighting,
  hoverinfo: "skip",
  ...geometry,
});
const scatter = (uid, points, style) => ({
  type: "scatter3d",
  uid,
  hoverinfo: "skip",
  ...columns(points),
  ...style,
});
const line = (uid, points, style) => scatter(uid, points, { mode: "lines", line: style });
const marks = (uid, points, style) => scatter(uid, points, { mode: "markers", marker: style });

/** Along the axis by the right-hand rule, and longer for more spin. */
function spinArrow({ spin_axis, label_m }, court) {
  const half = times(spin_axis, (ARROW_LENGTH * court.length_m) / 2);
  const solid = new Solid();
  solid.arrow(subtract(label_m, half), add(label_m, half), ARROW_RADIUS * court.length_m);
  return solid.trace;
}

/** Paths share a trace for each kind of spin, so a long rally costs no more to draw. */
function wholeRally(rally, court) {
  const colours = [...new Set(rally.strokes.map((stroke) => stroke.colour))];
  return colours.flatMap((color, index) => {
    const strokes = rally.strokes.filter((stroke) => stroke.colour === color);
    const points = strokes.flatMap(({ path }) => [...path.map((point) => point.slice(1)), null]);
    const bounces = strokes.flatMap((stroke) => bouncePoints(stroke, court));
    return [
      line(`paths${index}`, points, { color, width: 2.5 }),
      marks(`bounces${index}`, bounces, { color, size: 3.5 }),
    ];
  });
}

function bouncePoints(stroke, court, until = Infinity) {
  const past = stroke.bounces.filter(([t]) => t <= until);
  return past.map(([, x, y]) => [x, y, ABOVE_PAINT * court.length_m]);
}

export function stillTraces(rally, court, layers) {
  const parts = court.parts.map(({ colour, geometry }, index) =>
    mesh(`court${index}`, colour, { ...geometry, flatshading: true }, MATT),
  );
  if (!layers.whole) return parts;
  const spun = layers.axes ? rally.strokes.filter((stroke) => stroke.spin_axis) : [];
  const arrows = spun.map((stroke, n) => mesh(`axis${n}`, stroke.colour, spinArrow(stroke, court)));
  return [...parts, ...wholeRally(rally, court), ...arrows];
}

// Plotly drops an empty trace for good, so one with nothing to show waits outside the axes.
const AWAY = [0, 0, -1000];
const orAway = (points, least = 1) => (points.length >= least ? points : Array(least).fill(AWAY));

function strokeTraces(uid, stroke, { rally, court, frame }, width) {
  const path = stroke ? flownPath(rally, stroke, frame) : [];
  const bounces = stroke ? bouncePoints(stroke, court, rally.frames[frame]) : [];
  const color = stroke?.colour ?? "#ffffff";
  return [
    line(uid, orAway(path, 2), { color, width }),
    marks(`${uid}bounces`, orAway(bounces), {
      color,
      size: 6,
      line: { color: "#ffffff", width: 1 },
    }),
  ];
}

/** Always the same traces in the same order, so that they can be moved in place. */
export function movingTraces(rally, court, layers, frame) {
  const index = strokeAt(rally, frame);
  const stroke = rally.strokes[index];
  const ball = rally.ball[frame];
  const ground = ball && [ball[0], ball[1], isOver(ball, court) ? 0 : -court.height_m];
  const ghost = (layers.ghost && stroke?.without_spin) || [];
  const isSpun = layers.axes && stroke?.spin_axis;
  const arrow = spinArrow(isSpun ? stroke : { spin_axis: [0, 0, 1], label_m: AWAY }, court);
  return [
    ...strokeTraces("before", rally.strokes[index - 1], { rally, court, frame }, 4),
    ...strokeTraces("stroke", stroke, { rally, court, frame }, 8),
    line("ghost", orAway(ghost, 2), { color: "#ffffff", width: 3, dash: "dash" }),
    line("plumb", ball ? [ball, ground] : [AWAY, AWAY], { color: "#94a3b8", width: 1.5 }),
    marks("ball", [ball ?? AWAY], { color: "#ffffff", size: 6.5 }),
    mesh("axis", stroke?.colour ?? "#ffffff", arrow),
    ...rally.players.map((player, n) =>
      mesh(
        `player${n}`,
        player.colour,
        skeleton(layers.players ? jointsAt(player, frame) : [], court),
      ),
    ),
  ];
}

const isOver = ([x, y], court) =>
  Math.abs(x) <= court.width_m / 2 && Math.abs(y) <= court.length_m / 2;
