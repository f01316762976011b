// The video is the only clock: all else is drawn for the frame that the browser says it shows.

import { clamp, h } from "./dom.js";
import { frameAt, nearestFrame } from "./rally.js";

const LAST_FRAME_S = 0.02;

/** As much of a video element as playback needs, for a rally that comes without its video. */
class Timer extends EventTarget {
  paused = true;
  seeking = false;
  playbackRate = 1;
  #t = 0;
  #onFrame = null;
  #request = null;

  constructor(duration) {
    super();
    this.duration = duration;
  }

  get currentTime() {
    return this.#t;
  }

  set currentTime(t) {
    this.#t = Math.min(t, this.duration);
  }

  get ended() {
    return this.#t === this.duration;
  }

  requestVideoFrameCallback(callback) {
    this.#onFrame = callback;
  }

  play() {
    if (!this.paused) return;
    this.paused = false;
    this.dispatchEvent(new Event("play"));
    let last = null;
    const tick = (now) => {
      this.currentTime += (this.playbackRate * (now - (last ?? now))) / 1000;
      last = now;
      this.#request = requestAnimationFrame(tick);
      if (!this.ended) return this.#onFrame(now, { mediaTime: this.#t });
      this.pause();
      this.dispatchEvent(new Event("ended"));
    };
    this.#request = requestAnimationFrame(tick);
  }

  pause() {
    cancelAnimationFrame(this.#request);
    if (this.paused) return;
    this.paused = true;
    this.dispatchEvent(new Event("pause"));
  }
}

const videoOf = (clip) => h("video", { src: clip, preload: "auto", playsinline: "" });

export class Playback extends EventTarget {
  frame = 0;
  rate = 1;
  muted = false;
  #ahead = null;
  #still = null;

  constructor(holder) {
    super();
    this.holder = holder;
  }

  /** Buffer the following clip, so that a selection plays with no pause between rallies. */
  preload(clip) {
    if (clip && this.#ahead?.getAttribute("src") !== clip) this.#ahead = videoOf(clip);
  }

  /** `still` is the address of that frame as a picture, to show until the video has one. */
  load(rally, frame, still) {
    this.stop();
    let video = this.#ahead;
    if (!rally.clip) video = new Timer(rally.frames.at(-1) + LAST_FRAME_S);
    else if (video?.getAttribute("src") !== rally.clip) video = videoOf(rally.clip);
    Object.assign(this, { rally, video, frame });
    this.#ahead = null;
    // A phone may load no video before it is played, and then shows black even over a poster.
    this.#still =
      still && h("img", { src: still, alt: "", onerror: ({ target }) => target.remove() });
    this.holder.replaceChildren(...[rally.clip && video, this.#still].filter(Boolean));
    this.#listen(video);
    this.set({});
    this.seek(frame);
  }

  #listen(video) {
    const on = (name, act) => video.addEventListener(name, () => video === this.video && act());
    const tell = (name) => this.dispatchEvent(new Event(name));
    for (const name of ["play", "pause", "volumechange", "ratechange"])
      on(name, () => tell("state"));
    on("ended", () => tell("ended"));
    on("error", () => tell("error"));
    // A paused video may report no frame, and a busy browser may have skipped the last report.
    for (const name of ["pause", "seeked"]) {
      on(name, () => video.seeking || this.#show(frameAt(this.rally, video.currentTime)));
    }
    on("seeked", () => video.readyState >= video.HAVE_CURRENT_DATA && this.#still?.remove());
    const onFrame = (_, { mediaTime }) => {
      if (video !== this.video) return;
      // The first frame of the clip can come before the one that was asked for.
      if (this.playing || nearestFrame(this.rally, mediaTime) === this.frame) this.#still?.remove();
      if (this.playing && !video.seeking) this.#show(nearestFrame(this.rally, mediaTime));
      video.requestVideoFrameCallback(onFrame);
    };
    video.requestVideoFrameCallback(onFrame);
  }

  #show(frame) {
    if (frame !== this.frame) this.#still?.remove();
    this.frame = frame;
    this.dispatchEvent(new Event("frame"));
  }

  get playing() {
    return !this.video.paused && !this.video.ended;
  }

  get time() {
    return this.rally.frames[this.frame];
  }

  set(settings) {
    Object.assign(this, settings);
    this.video.defaultPlaybackRate = this.video.playbackRate = this.rate;
    this.video.muted = this.muted;
  }

  /** To the middle of a frame: at its edge, rounding can show the one before. */
  seek(wanted) {
    const { frames } = this.rally;
    const frame = clamp(wanted, 0, frames.length - 1);
    const end = frames[frame + 1] ?? frames[frame] + LAST_FRAME_S;
    this.video.currentTime = (frames[frame] + end) / 2;
    this.#show(frame);
  }

  step(frames) {
    this.video.pause();
    this.seek(this.frame + frames);
  }

  async play() {
    if (this.frame === this.rally.frames.length - 1) this.seek(0);
    try {
      await this.video.play();
    } catch (error) {
      // Browsers let a page start a video unasked only without sound.
      if (error.name !== "NotAllowedError" || this.muted) return;
      this.set({ muted: true });
      await this.play();
    }
  }

  toggle() {
    if (this.playing) this.video.pause();
    else this.play();
  }

  /** Let go of the clip, and of its connection to the server. */
  stop() {
    const { video } = this;
    this.video = null;
    video?.pause();
    video?.removeAttribute?.("src");
    video?.load?.();
  }
}
