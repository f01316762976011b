// Colours as [r, g, b] from 0 to 1, which Plotly takes for a vertex without parsing anything.

import { between } from "./vectors.js";

export const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255);
export const css = (colour) => `rgb(${colour.map((value) => Math.round(255 * value))})`;
export const mix = between;

export const WHITE = [1, 1, 1];
