// The player inside the app.

import { Player } from "./player/player.js";
import { loadPlotly } from "./plotly.js";

export function mount(parent, { court, camera, stage, plotly_url }, send) {
  const player = new Player(parent, court, send);
  let asked = null;
  player.scene.look(camera);
  player.isLarge = stage === "3d";
  // The video and the strokes show at once; the scene joins them when its library has loaded.
  loadPlotly(plotly_url).then((library) => player.root.isConnected && player.usePlotly(library));

  function update({ rally, t_s, previous, next, plays, still_url }) {
    const isNew = rally.id !== asked;
    asked = rally.id;
    if (rally.id === player.rally?.id) player.refresh(rally);
    // Otherwise the player has moved on by itself, and Python has yet to hear of it.
    else if (!isNew) return;
    else {
      player.goesOn ||= plays;
      player.open(
        rally,
        t_s,
        plays ? null : (at_s) => still_url.replace("{at_s}", at_s.toFixed(3)),
      );
      if (plays) player.playback.play();
    }
    player.setNeighbours(previous, next);
  }
  return { update, destroy: () => player.destroy() };
}
