// Plays any stretch of a match. The video comes in parts: a rally's own clip where there is one,
// and elsewhere short pieces that the server encodes. Each part has a <video> of its own, so that
// the next is ready before it is needed. All times are seconds on the source's clock.

import { clamp, h } from "../player/dom.js";

// A time this close to a part's end belongs to the next part.
const EDGE_S = 0.05;

export class Screen {
  /** `onChange` is called whenever the time has moved, or playing has started or stopped. */
  constructor(onChange) {
    this.onChange = onChange;
    this.message = h("p", { class: "tt-trouble", hidden: "" });
    this.element = h("div", { class: "tt-screen", onclick: () => this.toggle() }, this.message);
    this.videos = new Map();
    this.unplayable = new Set();
    this.part = this.shown = this.loop = this.expected_s = null;
    this.t_s = 0;
    this.rate = 1;
    this.isPlaying = false;
    this.isMuted = true;
  }

  setMatch({ start_s, end_s, video, points }) {
    Object.assign(this, { start_s, end_s, source: video });
    this.clips = points
      .filter((point) => point.clip)
      .map(({ clip, start_s, end_s }) => ({ url: clip, start_s, end_s, isClip: true }));
  }

  partAt(t_s) {
    const holds = (clip) => clip.start_s <= t_s && t_s < clip.end_s - EDGE_S;
    const clip = this.clips.find((one) => holds(one) && !this.unplayable.has(one.url));
    const { url, first_s, piece_s } = this.source;
    if (clip || !url || t_s >= this.end_s - EDGE_S) return clip ?? null;
    const number = Math.floor((t_s - first_s) / piece_s);
    const start_s = first_s + number * piece_s;
    return { url: url.replace("{number}", number), start_s, end_s: start_s + piece_s };
  }

  /** Play from one time to another, over and over. `expected_s` is where the user may go next. */
  repeat(from_s, until_s, expected_s) {
    this.loop = { from_s, until_s: Math.min(until_s, this.end_s) };
    this.expected_s = expected_s;
    this.isPlaying = true;
    this.seek(from_s);
  }

  /** Leave the stretch that is being repeated, and go on through the video. */
  release() {
    this.loop = this.expected_s = null;
  }

  seek(t_s, isSeamless = false) {
    this.t_s = clamp(t_s, this.start_s, this.end_s - 2 * EDGE_S);
    this.video?.pause();
    this.part = this.partAt(this.t_s);
    this.video = this.part && this.load(this.part, this.t_s);
    this.say(this.part ? "" : this.source.problem);
    // The last picture of another point must not be taken for this one.
    if (!isSeamless) this.element.classList.toggle("tt-waiting", Boolean(this.part));
    this.prepare();
    this.reveal();
    this.resume();
  }

  /** Move the time without loading anything, while a finger drags it. */
  hover(t_s) {
    this.video?.pause();
    this.video = null;
    this.t_s = clamp(t_s, this.start_s, this.end_s);
    this.onChange();
  }

  toggle(isPlaying = !this.isPlaying) {
    this.isPlaying = isPlaying;
    if (isPlaying && (!this.video || this.video.error || this.video.ended)) this.seek(this.t_s);
    else this.resume();
  }

  set(settings) {
    Object.assign(this, settings);
    this.resume();
  }

  resume() {
    const { video } = this;
    cancelAnimationFrame(this.frame);
    if (video) Object.assign(video, { playbackRate: this.rate, muted: this.isMuted });
    if (video && this.isPlaying) {
      video.play().catch(({ name }) => name === "NotAllowedError" && this.toggle(false));
      this.frame = requestAnimationFrame(() => this.tick());
    } else video?.pause();
    this.onChange();
  }

  tick() {
    const { video, loop } = this;
    if (!video) return;
    this.frame = requestAnimationFrame(() => this.tick());
    if (video.readyState < 2 || video.seeking) return;
    this.t_s = this.part.start_s + video.currentTime;
    if (this.t_s >= (loop?.until_s ?? this.end_s)) this.finish();
    else this.onChange();
  }

  finish() {
    if (this.loop) this.seek(this.loop.from_s);
    else this.toggle(false);
  }

  /** Where playing goes on after this part. With no source that is the next rally. */
  get following_s() {
    const next_s = this.part.end_s + 1e-3;
    const later = this.clips.find((clip) => clip.start_s >= next_s);
    const t_s = this.partAt(next_s) ? next_s : this.loop || !later ? Infinity : later.start_s;
    return t_s < (this.loop?.until_s ?? this.end_s) - 2 * EDGE_S ? t_s : null;
  }

  load(part, t_s) {
    let video = this.videos.get(part.url);
    if (video?.error) this.unload(part.url);
    if (!video || video.error) {
      video = h("video", { playsinline: "", preload: "auto", src: part.url });
      video.muted = true;
      video.onloadeddata = video.onseeked = () => this.reveal();
      video.onerror = () => this.fail(part, video);
      video.onended = () => {
        if (video !== this.video) return;
        if (this.following_s === null) this.finish();
        else this.seek(this.following_s, true);
      };
      this.videos.set(part.url, video);
      this.element.prepend(video);
    }
    const within_s = t_s - part.start_s;
    const move = () => Math.abs(video.currentTime - within_s) > 0.02 && (video.currentTime = within_s);
    if (video.readyState) move();
    else video.onloadedmetadata = move;
    return video;
  }

  /** A browser opens only six connections to a server, so no more parts are kept than needed. */
  prepare() {
    const kept = new Set([this.part?.url]);
    const times_s = [this.expected_s, this.part && this.following_s, this.loop?.from_s];
    for (const t_s of times_s.filter(Number.isFinite)) {
      const part = this.partAt(t_s);
      if (!part || kept.has(part.url)) continue;
      kept.add(part.url);
      const video = this.videos.get(part.url);
      if (!video || video !== this.shown) this.load(part, t_s);
    }
    for (const [url, video] of this.videos) {
      if (!kept.has(url) && video !== this.shown) this.unload(url);
    }
  }

  expect(t_s) {
    if (t_s === this.expected_s) return;
    this.expected_s = t_s;
    if (this.video) this.prepare();
  }

  reveal() {
    const { video } = this;
    if (!video || video.readyState < 2 || video.seeking) return;
    this.element.classList.remove("tt-waiting");
    if (video === this.shown) return;
    this.shown?.classList.remove("tt-shown");
    (this.shown = video).classList.add("tt-shown");
    this.prepare();
  }

  async fail(part, video) {
    if (part.isClip) this.unplayable.add(part.url);
    if (video !== this.video) return part.isClip && this.video && this.prepare();
    if (part.isClip) return this.seek(this.t_s);
    this.toggle(false);
    const response = await fetch(part.url).catch(() => null);
    const cause = response && !response.ok ? await response.text() : "";
    if (video === this.video) this.say(`This part of the video cannot be played. ${cause}`);
  }

  say(text) {
    this.message.textContent = text;
    this.message.hidden = !text;
  }

  unload(url) {
    const video = this.videos.get(url);
    this.videos.delete(url);
    video.onerror = null;
    video.removeAttribute("src");
    video.load();
    video.remove();
  }

  destroy() {
    cancelAnimationFrame(this.frame);
    for (const url of [...this.videos.keys()]) this.unload(url);
  }
}
