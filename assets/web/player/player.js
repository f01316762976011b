// A rally's video beside its 3D scene. The app and the self-contained HTML file both use it.

import { Controls, LAYERS, listenToKeys, RATES } from "./controls.js";
import { clamp, h, icon } from "./dom.js";
import { drawLabels } from "./labels.js";
import { copyText, momentLink } from "./link.js";
import { drawOverlay } from "./overlay.js";
import { Playback } from "./playback.js";
import { nearestFrame, strokeAt } from "./rally.js";
import { Scene } from "./scene.js";
import { StrokeList } from "./strokes.js";
import { Timeline } from "./timeline.js";

const COPIED_MS = 1500;
// Browsers limit how often a page may rewrite its address.
const ADDRESS_DELAY_MS = 300;
// In a longer rally the paths would hide each other, so only the last two are drawn at first.
const UNCLUTTERED_STROKES = 8;

export class Player {
  layers = Object.fromEntries(Object.entries(LAYERS).map(([name, { on }]) => [name, on]));
  isLooping = false;
  goesOn = false;
  neighbours = {};
  #closing = new AbortController();
  #choseWhole = false;

  /** `onRally(number)` is told of a move to another rally; without it the player stands alone. */
  constructor(parent, court, onRally = null) {
    Object.assign(this, { court, onRally });
    const { signal } = this.#closing;
    const [holder, graph] = [
      h("div", { class: "tt-fill" }),
      h("div", { class: "tt-fill tt-graph" }),
    ];
    this.playback = new Playback(holder);
    this.scene = new Scene(graph, court, signal);
    this.timeline = new Timeline(this.playback);
    this.strokes = new StrokeList(this.playback);
    this.controls = new Controls(this.actions, Boolean(onRally));
    this.overlay = h("canvas", { class: "tt-fill" });
    this.labels = h("canvas", { class: "tt-fill" });
    this.invitation = h("span", { class: "tt-invitation" }, icon("play"));
    this.trouble = h(
      "p",
      { class: "tt-trouble", hidden: "" },
      "This rally's video cannot be played. Step through it in 3D with the timeline.",
    );
    this.deck = h(
      "div",
      { class: "tt-deck" },
      h(
        "div",
        { class: "tt-stage" },
        h(
          "div",
          { class: "tt-pane tt-video", onclick: () => this.playback.toggle() },
          holder,
          this.overlay,
          this.invitation,
          this.trouble,
        ),
        h(
          "div",
          { class: "tt-pane tt-scene" },
          graph,
          this.labels,
          this.strokes.caption,
          h("span", { class: "tt-hint" }, "Drag to turn"),
        ),
      ),
      this.timeline.element,
      this.controls.element,
    );
    this.root = h("div", { class: "tt-player" }, this.deck, this.strokes.element);
    parent.append(this.root);
    this.#listen(graph, signal);
  }

  #listen(graph, signal) {
    const on = (target, name, act) => target.addEventListener(name, act, { signal });
    on(this.playback, "frame", () => this.#showFrame());
    on(this.playback, "state", () => this.#showState());
    on(this.playback, "error", () => (this.trouble.hidden = false));
    on(this.playback, "ended", () => this.#onEnd());
    on(this.scene, "turn", () => {
      this.#drawLabels();
      this.#showState();
    });
    listenToKeys(this.root, this.actions, signal);
    const observer = new ResizeObserver(() => this.rally && this.redraw());
    observer.observe(graph);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  actions = {
    toggle: () => this.playback.toggle(),
    step: (frames) => this.playback.step(frames),
    rate: (rate) => this.playback.set({ rate }),
    mute: () => this.playback.set({ muted: !this.playback.muted }),
    faster: (by) =>
      this.actions.rate(RATES[clamp(RATES.indexOf(this.playback.rate) + by, 0, RATES.length - 1)]),
    stroke: (by) => {
      const index = Math.min(
        strokeAt(this.rally, this.playback.frame) + by,
        this.rally.strokes.length - 1,
      );
      this.playback.seek(this.rally.strokes[index]?.frame ?? 0);
    },
    loop: () => this.#set({ isLooping: !this.isLooping, goesOn: false }),
    onward: () => this.#set({ goesOn: !this.goesOn, isLooping: false }),
    look: (camera) => {
      this.scene.look(camera);
      this.redraw();
    },
    layer: (name) => {
      this.layers[name] = !this.layers[name];
      this.#choseWhole ||= name === "whole";
      this.redraw();
    },
    rally: (by) => this.#moveOn(by, this.playback.playing),
    fullScreen: () =>
      document.fullscreenElement ? document.exitFullscreen() : this.deck.requestFullscreen(),
    copyLink: async () => {
      if (this.scene.free) this.scene.readCamera();
      await copyText(this.#link());
      this.controls.copied.textContent = "Copied";
      setTimeout(() => (this.controls.copied.textContent = "Copy link"), COPIED_MS);
    },
  };

  /** Show a rally from `t_s` on the source's clock, or from its start. */
  open(rally, t_s = null) {
    this.trouble.hidden = Boolean(rally.clip);
    this.root.dataset.rally = rally.number;
    this.root.style.setProperty("--tt-aspect", clamp(rally.camera.w / rally.camera.h, 1.2, 1.78));
    if (!this.#choseWhole) this.layers.whole = rally.strokes.length <= UNCLUTTERED_STROKES;
    const frame = t_s === null ? 0 : nearestFrame(rally, t_s - rally.start_s);
    this.#describe(rally, frame);
    this.playback.load(rally, frame);
    this.#showState();
  }

  /** The same rally again, as after a correction: playback carries on. */
  refresh(rally) {
    this.#describe(rally, this.playback.frame);
    this.#showFrame();
    this.#showState();
  }

  #describe(rally, frame) {
    this.rally = rally;
    this.timeline.load(rally);
    this.strokes.load(rally);
    this.scene.draw(rally, this.layers, frame);
  }

  /** `previous` is a rally's number and `next` a whole rally, ready to be played at once. */
  setNeighbours(previous, next) {
    this.playback.preload(next?.clip);
    this.#set({ neighbours: { previous, next } });
    // On a slow connection a short rally can end before the next one has arrived.
    if (this.goesOn && this.playback.video.ended) this.#onEnd();
  }

  #moveOn(by, plays) {
    const { previous, next } = this.neighbours;
    if (by < 0 && previous) this.onRally(previous);
    if (by < 0 || !next) return;
    this.neighbours = { previous: this.rally.number };
    this.open(next);
    if (plays) this.playback.play();
    this.onRally(next.number);
  }

  #onEnd() {
    if (this.isLooping) {
      this.playback.seek(0);
      this.playback.play();
    } else if (this.goesOn) this.#moveOn(1, true);
  }

  #set(settings) {
    Object.assign(this, settings);
    this.#showState();
  }

  usePlotly(plotly) {
    this.scene.plotly = plotly;
    if (this.rally) this.redraw();
  }

  redraw() {
    this.scene.draw(this.rally, this.layers, this.playback.frame);
    this.#showFrame();
    this.#showState();
  }

  #drawLabels() {
    drawLabels(this.labels, this.scene, this.playback.frame);
  }

  #showFrame() {
    const { frame } = this.playback;
    this.root.dataset.frame = frame;
    this.invitation.hidden = frame > 0 || this.playback.playing;
    this.scene.show(frame);
    this.timeline.show(frame);
    this.strokes.show(frame);
    this.#drawLabels();
    drawOverlay(this.overlay, this.rally, this.court, this.layers, frame);
    this.#keepAddress();
  }

  #showState() {
    const { previous, next } = this.neighbours;
    this.controls.show({
      ...this,
      camera: this.scene.camera,
      hasPrevious: Boolean(previous),
      hasNext: Boolean(next),
    });
    this.#keepAddress();
  }

  #link() {
    return momentLink(this.rally, this.playback.time, this.scene.camera);
  }

  #keepAddress() {
    clearTimeout(this.addressTimer);
    if (!this.onRally || this.playback.playing) return;
    const page = window.location.pathname;
    const keep = () =>
      page === window.location.pathname && history.replaceState(history.state, "", this.#link());
    this.addressTimer = setTimeout(keep, ADDRESS_DELAY_MS);
  }

  destroy() {
    clearTimeout(this.addressTimer);
    this.#closing.abort();
    this.playback.stop();
    this.scene.destroy();
    this.root.remove();
  }
}
