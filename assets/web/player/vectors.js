// Arithmetic on [x, y, z].

export const UP = [0, 0, 1];

export const add = (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
export const subtract = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
export const times = (a, k) => [a[0] * k, a[1] * k, a[2] * k];
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const length = (a) => Math.sqrt(dot(a, a));
export const distance = (a, b) => length(subtract(a, b));
export const unit = (a) => times(a, 1 / (length(a) || 1));
/** From `a`, `k` times along `direction`. */
export const step = (a, direction, k) => add(a, times(direction, k));
export const between = (a, b, share) => step(a, subtract(b, a), share);
export const middle = (a, b) => between(a, b, 0.5);
export const cross = (a, b) => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

/** The part of `a` at right angles to the unit vector `axis`, at unit length. */
export const across = (a, axis) => unit(subtract(a, times(axis, dot(a, axis))));
