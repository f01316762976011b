// The preset cameras. Each gives a viewpoint for every frame, and follows the play smoothly.

import { topOfHead } from "./bodies.js";
import { courtCorners, isOver } from "./court.js";
import { JOINT, jointsAt } from "./rally.js";
import { add, distance, step, UP } from "./vectors.js";
import { Framer, LONG_LENS_RAD } from "./viewpoints.js";

export const CAMERAS = ["broadcast", "side", "top", "behind-a", "behind-b", "eyes-a", "eyes-b"];

// The camera makes room this long before it is needed, and moves no faster than that.
const FOLLOW_S = 0.8;
const STEADY_HEAD_S = 0.3;
const EYES_LENS_RAD = 1.0;
const EYE_HEIGHT_M = 1.55;
// From lower down, the table top is too thin a strip to read landings on.
const LEAST_SLOPE = 0.3;
// A lob may leave the picture above this share of the court's length.
const HIGHEST_BALL = 0.5;
const BELOW_ANKLE_M = 0.14;

/** For each frame, the rows of the frames within `reach_s` of it, merged column by column. */
function sliding(rows, rally, reach_s, merge) {
  const frame_s = rally.frames.at(-1) / rally.frames.length || 1;
  const reach = Math.ceil((reach_s * rally.time_scale) / frame_s);
  return rows.map((row, n) => {
    const near = rows.slice(Math.max(n - reach, 0), n + reach + 1);
    return row.map((_, column) => merge(near.map((other) => other[column])));
  });
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const most = (values) => Math.max(...values);

/** What stays in the picture: the table, the ball over it, and the players or else the hits. */
function subject(court, rally, frame) {
  const bodies = rally.players.flatMap((player) => {
    const joints = jointsAt(player, frame);
    const ankles = joints.slice(JOINT.ankle).filter(Boolean);
    const soles = ankles.map((at) => step(at, UP, -BELOW_ANKLE_M));
    return [...joints, topOfHead(joints, court), ...soles];
  });
  const hits = rally.players.length ? [] : rally.strokes.map(({ path }) => path[0]?.slice(1, 4));
  const ball = rally.ball[frame];
  const isFollowed = ball && isOver(ball, court) && ball[2] < HIGHEST_BALL * court.length_m;
  return [...courtCorners(court), ...bodies, ...hits, isFollowed && ball].filter(Boolean);
}

/** The subject stays beside or below what covers the pane's top left corner, whichever is nearer. */
function following(direction, court, rally, pane, fov_rad) {
  const subjects = rally.frames.map((_, frame) => subject(court, rally, frame));
  const [across, down] = pane.covered;
  const margins = across
    ? [
        [across, 0, 0, 0],
        [0, 0, 0, down],
      ]
    : [undefined];
  const plans = margins.map((kept) => {
    const framer = new Framer(direction, pane, fov_rad, kept);
    const roomy = sliding(
      subjects.map((points) => framer.reaches(points)),
      rally,
      FOLLOW_S,
      most,
    );
    return sliding(roomy, rally, FOLLOW_S, mean).map((reaches) => framer.viewpoint(reaches));
  });
  const farness = (plan) => mean(plan.map(({ eye, centre }) => distance(eye, centre)));
  return plans.sort((a, b) => farness(a) - farness(b))[0];
}

/** From the head, or from where one would be, towards the far half. */
function throughEyes(end, court, rally, fov_rad) {
  const player = rally.players.find((one) => one.end === end);
  const heads = rally.frames.map((_, frame) => player && jointsAt(player, frame)[JOINT.ear]);
  let last = heads.find(Boolean) ?? [0, end * 0.8 * court.length_m, EYE_HEIGHT_M - court.height_m];
  const places = heads.map((head) => (last = head ?? last));
  return sliding(places, rally, STEADY_HEAD_S, mean).map((head) => ({
    // A little back and up, so that the near half stays in view when the player leans over it.
    eye: add(head, [0, 0.35 * end, 0.15]),
    centre: [0, 0, 0],
    fov_rad,
  }));
}

/** From the side on which the player is not, so that they hide little of the table. */
function behind(end, rally) {
  const player = rally.players.find((one) => one.end === end);
  const xs = rally.frames.map(
    (_, frame) => (player && jointsAt(player, frame)[JOINT.hip]?.[0]) || 0,
  );
  return [mean(xs) > 0 ? -0.42 : 0.42, end, 0.38];
}

/** `lens` turns the wanted field of view into the one that the scene can give. */
export function presetViewpoints(name, court, rally, pane, lens) {
  const eyes = { "eyes-a": rally.a_end, "eyes-b": -rally.a_end }[name];
  if (eyes) return throughEyes(eyes, court, rally, lens(EYES_LENS_RAD));
  const [x, y, z] = rally.camera?.position_m ?? [1, 0, 0];
  const side = Math.sign(x) || 1;
  const direction = {
    broadcast: [x, y, Math.max(z, LEAST_SLOPE * Math.hypot(x, y))],
    side: [side, 0, 0.2],
    // Not quite straight down, where "up" would have no direction.
    top: [side * 0.02, 0, 1],
    "behind-a": behind(rally.a_end, rally),
    "behind-b": behind(-rally.a_end, rally),
  }[name];
  return following(direction, court, rally, pane, lens(LONG_LENS_RAD));
}
