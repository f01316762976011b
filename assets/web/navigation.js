// Makes the pages' plain HTML live: links change the page without a reload, and buttons with a
// data-action are reported to Python.

import { copyText } from "./player/link.js";

export function follow(href, staysInPlace = false) {
  history.pushState({}, "", href);
  // Streamlit takes the page and its parameters from the address on this event.
  window.dispatchEvent(new PopStateEvent("popstate"));
  if (!staysInPlace) document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
}

export function mount(_parent, _data, send) {
  const onClick = (event) => {
    const copier = event.target.closest("button[data-copy]");
    if (copier) return copyText(location.href).then(() => (copier.textContent = "Copied"));
    const button = event.target.closest("button[data-action]");
    if (button) return send({ ...button.dataset });
    const link = event.target.closest("a[data-page]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    follow(link.href, link.dataset.page === "stay");
  };
  document.addEventListener("click", onClick);
  return { destroy: () => document.removeEventListener("click", onClick) };
}
