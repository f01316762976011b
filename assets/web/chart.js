// A Plotly chart. Its text takes the theme's colour from the styles.

import { h } from "./player/dom.js";
import { loadPlotly } from "./plotly.js";

const CONFIG = { displayModeBar: false, showSendToCloud: false, responsive: true };

export function mount(parent, { title, plotly_url }) {
  const graph = h("div", { class: "tt-chart", role: "img", "aria-label": title });
  const loading = loadPlotly(plotly_url);
  parent.append(graph);
  return {
    update: async ({ figure }) => {
      const plotly = await loading;
      const font = { family: getComputedStyle(parent).fontFamily, size: 13 };
      if (graph.isConnected) plotly.react(graph, figure.data, { ...figure.layout, font }, CONFIG);
    },
    destroy: () => {
      graph.remove();
      loading.then((plotly) => plotly.purge(graph));
    },
  };
}
