// Builds triangle meshes with a colour for each vertex, quickly enough for every frame.

import { across, cross, step, subtract, times, unit, UP } from "./vectors.js";

const TURN = 2 * Math.PI;
const SPHERE_RINGS = 6;
const DISC_SIDES = 12;

const anyAcross = (axis) => across(Math.abs(axis[2]) < 0.9 ? UP : [1, 0, 0], axis);

export class Solid {
  x = [];
  y = [];
  z = [];
  vertexcolor = [];
  i = [];
  j = [];
  k = [];

  vertex([x, y, z], colour) {
    this.x.push(x);
    this.y.push(y);
    this.z.push(z);
    return this.vertexcolor.push(colour) - 1;
  }

  triangle(a, b, c) {
    this.i.push(a);
    this.j.push(b);
    this.k.push(c);
  }

  /** Flat and convex. `colour` may be a function of the corner. */
  polygon(corners, colour) {
    const paint = typeof colour === "function" ? colour : () => colour;
    const [first, ...rest] = corners.map((at) => this.vertex(at, paint(at)));
    for (let n = 1; n < rest.length; n++) this.triangle(first, rest[n - 1], rest[n]);
  }

  /** A skin over ellipses, each {at, u, v, colour} with the half axes `u` and `v`. */
  loft(rings, sides) {
    rings.forEach(({ at, u, v, colour }, ring) => {
      const first = this.x.length;
      for (let side = 0; side < sides; side++) {
        const angle = (TURN * side) / sides;
        const point = step(step(at, u, Math.cos(angle)), v, Math.sin(angle));
        this.vertex(point, colour);
        if (ring === 0) continue;
        const [here, beside] = [first + side, first + ((side + 1) % sides)];
        this.triangle(here - sides, beside - sides, beside);
        this.triangle(here - sides, beside, here);
      }
    });
  }

  /** About `axis` from `origin`; `profile` lists [way along the axis, radius, colour]. */
  lathe(origin, axis, profile, sides) {
    const u = anyAcross(unit(axis));
    const v = cross(unit(axis), u);
    const rings = profile.map(([along, radius, colour]) => ({
      at: step(origin, axis, along),
      u: times(u, radius),
      v: times(v, radius),
      colour,
    }));
    this.loft(rings, sides);
  }

  /** `colourOf` is given the height along `axis`, from -1 to 1. */
  sphere(centre, radius, colourOf, sides, axis = UP) {
    const profile = Array.from({ length: SPHERE_RINGS + 1 }, (_, n) => {
      const angle = (Math.PI * n) / SPHERE_RINGS;
      return [-radius * Math.cos(angle), radius * Math.sin(angle), colourOf(-Math.cos(angle))];
    });
    this.lathe(centre, axis, profile, sides);
  }

  /** Along `points`, each {at, radius, colour}. */
  tube(points, sides) {
    if (points.length < 2) return;
    let side = null;
    const rings = points.map(({ at, radius, colour }, n) => {
      const along = unit(
        subtract((points[n + 1] ?? points[n]).at, (points[n - 1] ?? points[n]).at),
      );
      side = side ? across(side, along) : anyAcross(along);
      return { at, u: times(side, radius), v: times(cross(along, side), radius), colour };
    });
    this.loft(rings, sides);
  }

  /** Level rings about `centre`; `profile` lists [radius, colour]. */
  disc(centre, profile, sides = DISC_SIDES) {
    const flat = profile.map(([radius, colour]) => [0, radius, colour]);
    this.lathe(centre, UP, flat, sides);
  }
}
