// The ball, its paths and their marks on the table. `dot_m` is the length of about one pixel at
// the table, so that they can be seen in a small pane and do not hide the table in it.

import { mix, rgb, WHITE } from "./colours.js";
import { isOver, onFloor, onTable } from "./court.js";
import { floorColour } from "./floor.js";
import { across, add, between, cross, distance, length, step, times, unit, UP } from "./vectors.js";

const PATH_SIDES = 5;
const DASH_DOTS = 7;
const BALL_DOTS = 7.5;
const BALL_RINGS = 6;
const BALL_STRIPES = 4;
// At its true rate the ball would turn several times between two frames.
const SPIN_SLOWED = 40;

/** Points are {at, radius, colour, isUnsure}. An unsure stretch is dashed. */
export function addPath(solid, points, dot_m) {
  let [run, way] = [points.slice(0, 1), 0];
  const close = (next) => {
    solid.tube(run, PATH_SIDES);
    run = next;
  };
  points.slice(1).forEach((point, n) => {
    const [from, piece] = [points[n].at, DASH_DOTS * dot_m];
    if (!point.isUnsure) return run.push(point);
    close([point]);
    const span = distance(from, point.at);
    const place = (along) => ({
      ...point,
      at: between(from, point.at, Math.min(Math.max(along / span, 0), 1)),
    });
    for (let along = -(way % (2 * piece)); along < span; along += 2 * piece) {
      if (along + piece > 0) solid.tube([place(along), place(along + piece)], PATH_SIDES);
    }
    way += span;
  });
  close([]);
}

/** The path's shadow, where it passes over the table. */
export function addPathShadow(solid, points, court, dot_m) {
  const colour = times(court.colours.surface, 0.6);
  points.slice(1).forEach(({ at }, n) => {
    const ends = [points[n].at, at].map(([x, y]) => [x, y, onTable(court, 2)]);
    if (!ends.every((end) => isOver(end, court))) return;
    const aside = times(unit(cross(step(ends[1], ends[0], -1), UP)), 1.6 * dot_m);
    const edge = (end) => [add(end, aside), step(end, aside, -1)];
    solid.polygon([...edge(ends[0]), ...edge(ends[1]).reverse()], colour);
  });
}

export function addBounce(solid, [x, y], colour, radius, court) {
  const profile = [
    [0, WHITE],
    [0.35, WHITE],
    [0.36, colour],
    [1, colour],
  ];
  solid.disc(
    [x, y, onTable(court, 8)],
    profile.map(([share, c]) => [share * radius, c]),
  );
}

export const ballRadius = (court, dot_m) => Math.max(court.ball_radius_m, BALL_DOTS * dot_m);

/** Striped from pole to pole if its `spin` in rev/s is known, and turned for `flown_s`. */
export function addBall(solid, centre, radius, { spin, flown_s, colour }, rings = BALL_RINGS) {
  if (!spin) return solid.sphere(centre, radius, () => WHITE, 12);
  const axis = unit(spin);
  const u = across(Math.abs(axis[2]) < 0.9 ? UP : [1, 0, 0], axis);
  const v = cross(axis, u);
  const turned = (length(spin) * flown_s) / SPIN_SLOWED;
  const point = (ring, slice) => {
    const [down, round] = [(Math.PI * ring) / rings, 2 * Math.PI * (turned + slice / (2 * rings))];
    const out = step(times(u, Math.cos(round)), v, Math.sin(round));
    return step(step(centre, axis, radius * Math.cos(down)), out, radius * Math.sin(down));
  };
  for (let slice = 0; slice < 2 * rings; slice++) {
    const paint = Math.floor((slice * BALL_STRIPES) / (2 * rings)) % 2 ? rgb(colour) : WHITE;
    for (let ring = 0; ring < rings; ring++) {
      const corners = [
        [0, 0],
        [1, 0],
        [1, 1],
        [0, 1],
      ];
      solid.polygon(
        corners.map(([a, b]) => point(ring + a, slice + b)),
        paint,
      );
    }
  }
}

/** Through the ball, pointing by the right-hand rule. */
export function addAxis(solid, centre, spin, radius) {
  const profile = [
    [-2.2, 0],
    [-2.2, 0.12],
    [2, 0.12],
    [2, 0.42],
    [2.9, 0],
  ];
  const scaled = profile.map(([along, wide]) => [along * radius, wide * radius, WHITE]);
  solid.lathe(centre, unit(spin), scaled, 6);
}

/** Straight below the ball, with a thread up to it. It softens as the ball rises. */
export function addBallShadow(solid, ball, radius, court) {
  const isOnTable = isOver(ball, court);
  const below = [ball[0], ball[1], (isOnTable ? onTable : onFloor)(court, 4)];
  const ground = isOnTable ? court.colours.surface : floorColour(court, ball);
  const blur = Math.min((2 * (ball[2] - below[2])) / court.length_m, 0.6);
  const dark = times(ground, 0.15 + 0.4 * blur);
  solid.disc(below, [
    [0, dark],
    [(1 - blur) * radius, dark],
    [(1.25 + blur) * radius, ground],
  ]);
  const thread = { radius: radius / 14, colour: mix(ground, WHITE, 0.45) };
  solid.tube(
    [
      { at: below, ...thread },
      { at: ball, ...thread },
    ],
    3,
  );
}
