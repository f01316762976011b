// Where the scene is seen from. A viewpoint is {eye, centre} in metres.

import { add, cross, dot, subtract, times, unit } from "./vectors.js";

const UP = [0, 0, 1];
const PLAYER_HEIGHT_M = 1.75;
const PLAYER_DEPTH_M = 0.3;
// The share of the room behind an end line that a preset shows when there are no skeletons.
const USUAL_RUN_BACK = 0.12;
const MARGIN = 1.06;

function axes({ eye, centre }) {
  const forward = unit(subtract(centre, eye));
  const right = unit(cross(forward, UP));
  return { forward, right, up: cross(right, forward) };
}

/** From the world to the scene's pixels; null behind the eye. `focal` is in half heights. */
export function sceneProjector(viewpoint, { focal, width, height }) {
  const { forward, right, up } = axes(viewpoint);
  return (point) => {
    const ray = subtract(point, viewpoint.eye);
    const scale = (focal * height) / 2 / dot(ray, forward);
    return scale > 0
      ? [width / 2 + dot(ray, right) * scale, height / 2 - dot(ray, up) * scale]
      : null;
  };
}

/** Points that a preset keeps in the picture: the court, and where the players mostly stand. */
function subject(court, rally) {
  const [x, y] = [court.width_m / 2, court.length_m / 2 + USUAL_RUN_BACK * court.run_back_m];
  const corners = [-x, x].flatMap((across) => [
    [across, -y, 0],
    [across, y, 0],
  ]);
  const players = rally.players
    .flatMap((player) => player.ranges_m)
    .flatMap(([across, along]) =>
      [0, PLAYER_HEIGHT_M].map((z) => [
        across,
        along + Math.sign(along) * PLAYER_DEPTH_M,
        z - court.height_m,
      ]),
    );
  return [...corners, ...players];
}

/** The nearest viewpoint along `direction` that shows all of `points`. */
function framing(direction, points, { focal, width, height }) {
  const aspect = width / height;
  const { forward, right, up } = axes({ eye: direction, centre: [0, 0, 0] });
  const halfway = (axis) => {
    const places = points.map((point) => dot(point, axis));
    return times(axis, (Math.min(...places) + Math.max(...places)) / 2);
  };
  const centre = add(halfway(right), halfway(up));
  const needs = points
    .map((point) => subtract(point, centre))
    .map((point) => {
      const spread = Math.max(Math.abs(dot(point, right)) / aspect, Math.abs(dot(point, up)));
      return MARGIN * focal * spread - dot(point, forward);
    });
  return { eye: add(centre, times(forward, -Math.max(...needs))), centre };
}

export function presetViewpoint(name, court, rally, lens) {
  const seen = rally.camera.position_m;
  const side = Math.sign(seen[0]) || 1;
  const directions = {
    broadcast: seen,
    side: [side, 0, 0.14],
    // Not quite straight down, where "up" would have no direction.
    top: [side * 0.02, 0, 1],
    "behind-a": [0.22, rally.a_end, 0.5],
    "behind-b": [-0.22, -rally.a_end, 0.5],
  };
  if (!Object.hasOwn(directions, name)) return null;
  return framing(directions[name], subject(court, rally), lens);
}

/** A free viewpoint in a link is six numbers: the eye, then the centre. */
export const formatViewpoint = ({ eye, centre }) =>
  [...eye, ...centre].map((value) => Number(value.toFixed(2))).join("_");

export function parseViewpoint(text) {
  const numbers = String(text).split("_").map(Number);
  if (numbers.length !== 6 || !numbers.every(Number.isFinite)) return null;
  const [eye, centre] = [numbers.slice(0, 3), numbers.slice(3)];
  return Math.hypot(...subtract(eye, centre)) > 0 ? { eye, centre } : null;
}
