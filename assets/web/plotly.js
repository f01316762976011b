// One copy of Plotly for the scene and the charts. Streamlit's own chart would load a second.

import { h } from "./player/dom.js";

let loading;

export function loadPlotly(src) {
  loading ??= new Promise((resolve, onerror) => {
    document.head.append(h("script", { src, onload: () => resolve(window.Plotly), onerror }));
  });
  return loading;
}
