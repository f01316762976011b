// Arithmetic on [x, y, z].

export const add = (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
export const subtract = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
export const times = (a, k) => [a[0] * k, a[1] * k, a[2] * k];
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const unit = (a) => times(a, 1 / (Math.hypot(...a) || 1));
export const middle = (a, b) => times(add(a, b), 0.5);
export const cross = (a, b) => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

/** Points to Plotly's columns; null makes a gap. */
export const columns = (points) => ({
  x: points.map((point) => point?.[0] ?? null),
  y: points.map((point) => point?.[1] ?? null),
  z: points.map((point) => point?.[2] ?? null),
});
