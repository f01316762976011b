// Small meshes that are rebuilt for every frame: a player's skeleton and the arrows of spin.

import { add, columns, cross, middle, subtract, times, unit } from "./vectors.js";

const SIDES = 7;
const LIMB_RADIUS_M = 0.028;
// A share of the court's length: on a tennis court, limbs of their true size would vanish.
const THINNEST_LIMB = 0.003;
const HEAD_RADIUS_M = 0.095;
const HEAD_RINGS = 6;
const [LEFT_EAR, RIGHT_EAR, LEFT_SHOULDER, RIGHT_SHOULDER] = [3, 4, 5, 6];

export class Solid {
  points = [];
  i = [];
  j = [];
  k = [];

  /** A surface of revolution from `a` to `b`; `profile` lists [share of the way, radius]. */
  lathe(a, b, profile) {
    const along = subtract(b, a);
    const u = unit(cross(along, Math.abs(unit(along)[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0]));
    const v = unit(cross(along, u));
    profile.forEach(([share, radius], ring) => {
      const first = this.points.length;
      for (let side = 0; side < SIDES; side++) {
        const angle = (2 * Math.PI * side) / SIDES;
        const out = add(times(u, radius * Math.cos(angle)), times(v, radius * Math.sin(angle)));
        this.points.push(add(add(a, times(along, share)), out));
        if (ring === 0) continue;
        const [here, beside] = [first + side, first + ((side + 1) % SIDES)];
        this.i.push(here - SIDES, here - SIDES);
        this.j.push(beside - SIDES, beside);
        this.k.push(beside, here);
      }
    });
  }

  limb(a, b, radius) {
    const cap = radius / (Math.hypot(...subtract(b, a)) || 1);
    this.lathe(a, b, [
      [-cap, 0],
      [0, radius],
      [1, radius],
      [1 + cap, 0],
    ]);
  }

  sphere(centre, radius) {
    const angles = Array.from({ length: HEAD_RINGS + 1 }, (_, n) => (Math.PI * n) / HEAD_RINGS);
    const profile = angles.map((angle) => [(1 - Math.cos(angle)) / 2, radius * Math.sin(angle)]);
    this.lathe(add(centre, [0, 0, -radius]), add(centre, [0, 0, radius]), profile);
  }

  arrow(from, to, radius) {
    this.lathe(from, to, [
      [0, 0],
      [0, radius],
      [0.7, radius],
      [0.7, 3 * radius],
      [1, 0],
    ]);
  }

  get trace() {
    return { ...columns(this.points), i: this.i, j: this.j, k: this.k };
  }
}

/** Limbs as rods; the face's small bones give way to a head. */
export function skeleton(joints, { bones, length_m }) {
  const radius = Math.max(LIMB_RADIUS_M, THINNEST_LIMB * length_m);
  const solid = new Solid();
  // Plotly drops an empty mesh for good, so a hidden player is a speck at the origin.
  solid.sphere([0, 0, 0], 1e-4);
  for (const [a, b] of bones) {
    if (Math.min(a, b) >= LEFT_SHOULDER && joints[a] && joints[b])
      solid.limb(joints[a], joints[b], radius);
  }
  if ([LEFT_EAR, RIGHT_EAR, LEFT_SHOULDER, RIGHT_SHOULDER].every((joint) => joints[joint])) {
    const head = middle(joints[LEFT_EAR], joints[RIGHT_EAR]);
    solid.limb(middle(joints[LEFT_SHOULDER], joints[RIGHT_SHOULDER]), head, radius);
    solid.sphere(head, Math.max(HEAD_RADIUS_M, 2 * radius));
  }
  return solid.trace;
}
