// An exported match: one page that plays its rallies, from a folder or from any web host.

import { mount as mountChart } from "./chart.js";
import { h } from "./player/dom.js";
import { Player } from "./player/player.js";
import { loadPlotly } from "./plotly.js";

// A link's time may be this far from its rally, which a new analysis can have moved.
const NEAR_S = 2;

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const parameters = () => new URLSearchParams(location.search);

/** A page in a folder may not fetch, so a rally comes as a script that hands itself over. */
function loadRally(name) {
  return new Promise((resolve, onerror) => {
    const script = h("script", { src: `${name}.js`, onerror });
    script.take = (rally) => (script.remove(), resolve(rally));
    document.head.append(script);
  });
}

/** A browser cannot seek in a video whose server gives no ranges, but it can in its own copy. */
async function playable(clip) {
  if (!clip || location.protocol === "file:") return clip;
  const response = await fetch(clip).catch(() => null);
  return response?.ok ? URL.createObjectURL(await response.blob()) : clip;
}

class Site {
  #asked = null;
  #plotly = null;

  constructor({ court, rallies, filters, charts, plotly_url }) {
    Object.assign(this, { rallies, filters, plotly_url });
    this.player = new Player(one("#player"), court, (number, plays) => this.#open(number, null, plays));
    this.player.root.hidden = true;
    all("[data-chart]").forEach((parent, n) => {
      // Only when they come into view, so that the first rally does not wait for them.
      const observer = new IntersectionObserver(([{ isIntersecting }]) => {
        if (!isIntersecting) return;
        observer.disconnect();
        mountChart(parent, { title: charts[n].title, plotly_url }).update(charts[n]);
      });
      observer.observe(parent);
    });
    document.addEventListener("click", (event) => this.#onClick(event));
    one("#filters").addEventListener("change", ({ target }) => this.#onFilter(target));
    window.addEventListener("popstate", () => this.#follow());
    this.#follow();
  }

  #onClick(event) {
    const link = event.target.closest("a[data-page]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const { search, hash } = new URL(link.getAttribute("href"), location.href);
    if (hash) return one(hash).scrollIntoView();
    const asked = new URLSearchParams(search);
    // A row of the list keeps the filters that left it there.
    if (link.matches(".tt-rally"))
      for (const [name, value] of this.#choices()) asked.set(name, value);
    history.pushState(null, "", `?${asked}`);
    this.#follow();
    one(asked.has("t") || asked.has("play") || asked.has("zone") ? "#rally" : "#rallies").scrollIntoView();
  }

  #onFilter({ name, value }) {
    const asked = parameters();
    if (value) asked.set(name, value);
    else asked.delete(name);
    history.replaceState(null, "", `?${asked}`);
    this.#filter();
  }

  #choices() {
    return [...parameters()].filter(([name]) => name === "hitter" || Object.hasOwn(this.filters, name));
  }

  #filter() {
    const asked = parameters();
    const allowed = Object.entries(this.filters)
      .map(([name, options]) => {
        const value = name === "zone" ? `${asked.get("hitter")} ${asked.get(name)}` : asked.get(name);
        return Object.hasOwn(options, value) && options[value];
      })
      .filter(Boolean);
    this.chosen = this.rallies.filter(({ number }) => allowed.every((some) => some.includes(number)));
    for (const select of all("#filters select")) select.value = asked.get(select.name) ?? "";
    all("a.tt-rally").forEach((row, n) => (row.hidden = !this.chosen.includes(this.rallies[n])));
    one("#chosen").textContent = `${this.chosen.length} of ${this.rallies.length}`;
    one("#clear").hidden = !allowed.length;
    if (this.player.rally) this.#tellNeighbours();
  }

  /** By its time, which is the same in every export; else by its number; else the first chosen. */
  #follow() {
    this.#filter();
    const asked = parameters();
    const t_s = Number.parseFloat(asked.get("t"));
    const apart = ({ start_s, end_s }) => Math.max(start_s - t_s, t_s - end_s, 0);
    let named = this.chosen[0] ?? this.rallies[0];
    if (Number.isFinite(t_s))
      [named] = this.rallies.filter((r) => apart(r) < NEAR_S).sort((a, b) => apart(a) - apart(b));
    else if (asked.has("rally"))
      named = this.rallies.find(({ number }) => number === Number(asked.get("rally")));
    if (asked.has("camera")) this.player.scene.look(asked.get("camera"));
    this.player.isLarge = asked.get("stage") === "3d";
    this.player.goesOn ||= asked.has("play");
    const at_s = named && Number.isFinite(t_s) ? t_s : null;
    this.#open((named ?? this.rallies[0]).number, at_s, asked.has("play"));
    this.#say(named ? "" : "The rally of this link was not exported. Here is the first one.");
  }

  #say(text) {
    Object.assign(one("#trouble"), { textContent: text, hidden: !text });
  }

  async #open(number, t_s, plays) {
    const entry = (this.#asked = this.rallies.find((rally) => rally.number === number));
    this.#say("");
    const [loaded, clip] = await Promise.all([loadRally(entry.name).catch(() => null), playable(entry.clip)]);
    if (entry !== this.#asked) return URL.revokeObjectURL(clip);
    if (!loaded) return this.#say("This rally could not be loaded. Unpack or upload the whole folder.");
    URL.revokeObjectURL(this.player.rally?.clip);
    // The export made this from templates that escape every title, name and note.
    one("#heading").innerHTML = loaded.heading;
    all("a.tt-rally").forEach((row, n) => (row.ariaCurrent = this.rallies[n] === entry ? "true" : null));
    this.player.root.hidden = false;
    this.player.open({ ...loaded.rally, clip }, t_s);
    this.#tellNeighbours();
    if (plays) this.player.playback.play();
    // Running Plotly's script takes seconds, so the video and the strokes are painted first.
    this.#plotly ??= new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))
      .then(() => loadPlotly(this.plotly_url))
      .then((plotly) => this.player.usePlotly(plotly));
  }

  #tellNeighbours() {
    const isShown = ({ number }) => number === this.player.rally.number;
    const order = this.chosen.some(isShown) ? this.chosen : this.rallies;
    const place = order.findIndex(isShown);
    const next = order[place + 1];
    this.player.setNeighbours(order[place - 1]?.number, next && { number: next.number });
  }
}

export const start = (match) => new Site(match);
