// The link to a moment of a rally, kept in the address bar and copied on request.

import { h } from "./dom.js";

/** The time is the source's own, so the link outlives a new analysis that renumbers rallies. */
export function momentLink(rally, time, camera, isLarge) {
  const url = new URL(window.location.href);
  url.searchParams.delete("play");
  url.searchParams.set("match", rally.match);
  url.searchParams.set("rally", rally.number);
  url.searchParams.set("t", (rally.start_s + time).toFixed(3));
  url.searchParams.set("camera", camera);
  if (isLarge) url.searchParams.set("stage", "3d");
  else url.searchParams.delete("stage");
  return url.href;
}

/** Whether this page's address means nothing on another computer. */
export const isLocal = () =>
  location.protocol === "file:" || /^(localhost|127\.[\d.]+|\[::1\])$/.test(location.hostname);

export async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // Browsers keep the clipboard API from plain http on any address but loopback.
    const field = h("textarea", { style: "position:fixed;opacity:0" }, text);
    (document.fullscreenElement ?? document.body).append(field);
    field.select();
    document.execCommand("copy");
    field.remove();
  }
}
