// A player as a solid figure in the colours of their kit. Skin, build and the racket's angle are
// not measured, so they are the same for everybody.

import { rgb } from "./colours.js";
import { onFloor } from "./court.js";
import { JOINT } from "./rally.js";
import {
  across,
  between,
  cross,
  distance,
  middle,
  step,
  subtract,
  times,
  unit,
  UP,
} from "./vectors.js";

const SIDES = 7;
const TORSO_SIDES = 10;
const HEAD_RADIUS_M = 0.1;
// [share of the bone, radius in metres, what covers it]
const LIMBS = [
  [
    "shoulder",
    "elbow",
    [
      [0, 0.056, "shirt"],
      [0.5, 0.053, "shirt"],
      [0.51, 0.044, "skin"],
      [1, 0.037, "skin"],
    ],
  ],
  [
    "elbow",
    "wrist",
    [
      [0, 0.037, "skin"],
      [0.3, 0.039, "skin"],
      [0.95, 0.025, "skin"],
      [1.15, 0.034, "skin"],
    ],
  ],
  [
    "hip",
    "knee",
    [
      [0, 0.088, "shorts"],
      [0.55, 0.084, "shorts"],
      [0.56, 0.069, "skin"],
      [1, 0.053, "skin"],
    ],
  ],
  [
    "knee",
    "ankle",
    [
      [0, 0.053, "skin"],
      [0.3, 0.057, "skin"],
      [0.8, 0.037, "skin"],
      [0.81, 0.038, "shoes"],
      [1, 0.037, "shoes"],
    ],
  ],
];
// [share from hips to shoulders, half width, half depth, what covers it]
const TORSO = [
  [-0.2, 0, 0, "shorts"],
  [-0.1, 0.14, 0.09, "shorts"],
  [0.08, 0.165, 0.11, "shorts"],
  [0.09, 0.17, 0.115, "shirt"],
  [0.4, 0.15, 0.105, "shirt"],
  [0.78, 0.18, 0.118, "shirt"],
  [1.02, 0.18, 0.085, "shirt"],
  [1.13, 0.045, 0.045, "shirt"],
];
// From the wrist to the middle of the head, and the head's half length and half width.
const RACKETS_M = { table: [0.19, 0.085, 0.078], court: [0.53, 0.17, 0.13] };
const ARMS_LENGTH_M = 0.8;
const RING_M = [0.37, 0.39];
const RING_SIDES = 36;

/** Rounded at both ends. */
function addLimb(solid, from, to, profile) {
  const cap = ([share, radius, colour], way) => {
    const reach = (way * radius) / (distance(from, to) || 1);
    return [
      [share + 0.7 * reach, 0.7 * radius, colour],
      [share + reach, 0, colour],
    ];
  };
  const rings = [...cap(profile[0], -1).reverse(), ...profile, ...cap(profile.at(-1), 1)];
  solid.lathe(from, subtract(to, from), rings, SIDES);
}

function addTorso(solid, hips, shoulders, colours) {
  const [low, high] = [middle(...hips), middle(...shoulders)];
  const spine = unit(subtract(high, low));
  const rings = TORSO.map(([share, width, depth, cover]) => {
    const left = between(subtract(...hips), subtract(...shoulders), Math.max(share, 0));
    const u = across(left, spine);
    const v = times(cross(spine, u), depth);
    return { at: between(low, high, share), u: times(u, width), v, colour: colours[cover] };
  });
  solid.loft(rings, TORSO_SIDES);
}

/** The darker back of the head shows where the player looks. */
function addHead(solid, joints, neck, { skin, hair }) {
  const head = middle(joints[JOINT.ear], joints[JOINT.ear + 1]);
  const gaze = joints[JOINT.nose] ? unit(subtract(joints[JOINT.nose], head)) : [0, 0, 0];
  const crown = unit(step(unit(subtract(head, neck)), gaze, -0.9));
  solid.lathe(
    neck,
    subtract(head, neck),
    [
      [0, 0.048, skin],
      [1, 0.042, skin],
    ],
    SIDES,
  );
  solid.sphere(head, HEAD_RADIUS_M, (height) => (height > 0.1 ? hair : skin), TORSO_SIDES, crown);
}

/** It continues the forearm, and faces the other end as well as it then can. */
function addRacket(solid, elbow, wrist, court, { rubber, handle }) {
  const [reach, long, wide] = RACKETS_M[court.noun];
  const along = unit(subtract(wrist, elbow));
  const face = across([0.3, 1, 0.2], along);
  const centre = step(wrist, along, reach);
  solid.lathe(
    wrist,
    along,
    [
      [0, 0.014, handle],
      [reach - long / 2, 0.012, handle],
    ],
    5,
  );
  const ring = (depth, size, colour) => ({
    at: step(centre, face, depth),
    u: times(along, long * size),
    v: times(cross(face, along), wide * size),
    colour,
  });
  const half = (way) => [ring(0.008 * way, 0, rubber), ring(0.008 * way, 0.97, rubber)];
  solid.loft([...half(-1), ring(0, 1, handle), ...half(1).reverse()], 14);
}

export function addBody(solid, joints, player, court) {
  const colours = { ...court.colours, shirt: rgb(player.shirt), shorts: rgb(player.shorts) };
  const pair = (name) => [joints[JOINT[name]], joints[JOINT[name] + 1]];
  const [hips, shoulders] = [pair("hip"), pair("shoulder")];
  if (![...hips, ...shoulders].every(Boolean)) return;
  addTorso(solid, hips, shoulders, colours);
  if (pair("ear").every(Boolean)) addHead(solid, joints, middle(...shoulders), colours);
  const forward = across(cross(subtract(...hips), UP), UP);
  for (const side of [0, 1]) {
    for (const [from, to, profile] of LIMBS) {
      const ends = [pair(from)[side], pair(to)[side]];
      const covered = profile.map(([share, radius, cover]) => [share, radius, colours[cover]]);
      if (ends.every(Boolean)) addLimb(solid, ...ends, covered);
    }
    const heel = pair("ankle")[side] && step(pair("ankle")[side], UP, -0.05);
    const shoe = [
      [-0.1, 0.046, colours.shoes],
      [1, 0.036, colours.shoes],
    ];
    if (heel) addLimb(solid, heel, step(step(heel, forward, 0.15), UP, -0.012), shoe);
  }
  const hand = { left: 0, right: 1 }[player.hand];
  const arm = [pair("elbow")[hand], pair("wrist")[hand]];
  if (arm.every(Boolean)) addRacket(solid, ...arm, court, colours);
}

export function topOfHead(joints) {
  const ears = [joints[JOINT.ear], joints[JOINT.ear + 1]];
  return ears.every(Boolean) ? step(middle(...ears), UP, HEAD_RADIUS_M) : undefined;
}

/** Where a player stands, as [x, y]; undefined if the feet were not found. */
export function standingPlace(joints) {
  const feet = [joints[JOINT.ankle], joints[JOINT.ankle + 1]];
  return feet.every(Boolean) ? middle(...feet).slice(0, 2) : undefined;
}

/** A ring round the feet, in the colour that the player has everywhere else in the app. */
export function addRing(solid, joints, player, court) {
  const place = standingPlace(joints);
  const profile = RING_M.map((radius) => [radius, times(rgb(player.colour), 0.85)]);
  if (place) solid.disc([...place, onFloor(court, 8)], profile, RING_SIDES);
}

/** Whether a camera at `eye` is inside this player, who would then fill the picture. */
export const isAround = (eye, joints) =>
  Boolean(joints[JOINT.ear]) && distance(eye, joints[JOINT.ear]) < ARMS_LENGTH_M;
