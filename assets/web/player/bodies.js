// A player as a solid figure in the colours of their kit. Its sizes are `court.body`, which comes
// from tt3d/domain/body.py.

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

const painted = (profile, colours) =>
  profile.map(([share, radius, cover]) => [share, radius, colours[cover]]);

function addTorso(solid, hips, shoulders, body, colours) {
  const [low, high] = [middle(...hips), middle(...shoulders)];
  const spine = unit(subtract(high, low));
  const rings = body.torso.map(([share, width, depth, cover]) => {
    const left = between(subtract(...hips), subtract(...shoulders), Math.max(share, 0));
    const u = across(left, spine);
    const v = times(cross(spine, u), depth);
    return { at: between(low, high, share), u: times(u, width), v, colour: colours[cover] };
  });
  solid.loft(rings, TORSO_SIDES);
}

/** The darker back of the head shows where the player looks. */
function addHead(solid, joints, neck, body, colours) {
  const head = middle(joints[JOINT.ear], joints[JOINT.ear + 1]);
  const gaze = joints[JOINT.nose] ? unit(subtract(joints[JOINT.nose], head)) : [0, 0, 0];
  const crown = unit(step(unit(subtract(head, neck)), gaze, -0.9));
  const cover = (height) => (height > 0.1 ? colours.hair : colours.skin);
  solid.lathe(neck, subtract(head, neck), painted(body.neck, colours), SIDES);
  solid.sphere(head, body.head_radius_m, cover, TORSO_SIDES, crown);
}

/** It continues the forearm, and faces the other end as well as it then can. */
function addRacket(solid, elbow, wrist, { body, noun }, { rubber, handle }) {
  const [reach, long, wide] = body.rackets_m[noun];
  const along = unit(subtract(wrist, elbow));
  const face = across([0.3, 1, 0.2], along);
  const centre = step(wrist, along, reach);
  const grip = [0, reach - long / 2].map((at) => [at, body.handle_radius_m, handle]);
  solid.lathe(wrist, along, grip, 5);
  const ring = (depth, size, colour) => ({
    at: step(centre, face, depth),
    u: times(along, long * size),
    v: times(cross(face, along), wide * size),
    colour,
  });
  const half = (way) =>
    [0, 0.97].map((size) => ring(body.blade_half_thickness_m * way, size, rubber));
  solid.loft([...half(-1), ring(0, 1, handle), ...half(1).reverse()], 14);
}

export function addBody(solid, joints, player, court) {
  const { body } = court;
  const colours = { ...court.colours, shirt: rgb(player.shirt), shorts: rgb(player.shorts) };
  const pair = (name) => [joints[JOINT[name]], joints[JOINT[name] + 1]];
  const [hips, shoulders] = [pair("hip"), pair("shoulder")];
  if (![...hips, ...shoulders].every(Boolean)) return;
  addTorso(solid, hips, shoulders, body, colours);
  if (pair("ear").every(Boolean)) addHead(solid, joints, middle(...shoulders), body, colours);
  const forward = across(cross(subtract(...hips), UP), UP);
  const [heelDrop, footLength, toeDrop] = body.foot_m;
  for (const side of [0, 1]) {
    for (const [from, to, profile] of body.limbs) {
      const ends = [joints[from[side]], joints[to[side]]];
      if (ends.every(Boolean)) addLimb(solid, ...ends, painted(profile, colours));
    }
    if (!pair("ankle")[side]) continue;
    const heel = step(pair("ankle")[side], UP, -heelDrop);
    const toe = step(step(heel, forward, footLength), UP, -toeDrop);
    addLimb(solid, heel, toe, painted(body.shoe, colours));
  }
  const hand = { left: 0, right: 1 }[player.hand];
  const arm = [pair("elbow")[hand], pair("wrist")[hand]];
  if (arm.every(Boolean)) addRacket(solid, ...arm, court, colours);
}

export function topOfHead(joints, { body }) {
  const ears = [joints[JOINT.ear], joints[JOINT.ear + 1]];
  return ears.every(Boolean) ? step(middle(...ears), UP, body.head_radius_m) : undefined;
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
