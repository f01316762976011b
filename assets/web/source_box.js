// One box for a link or for files. Files go straight to the server's streaming route.

import { follow } from "./navigation.js";
import { h, icon } from "./player/dom.js";
import { inOrderOfFilming, post } from "./upload.js";

// Seconds, minutes:seconds or hours:minutes:seconds.
const TIME_PATTERN = "\\s*(\\d+:){0,2}\\d+(\\.\\d+)?\\s*";

const seconds = (text) =>
  text.trim() ? text.split(":").reduce((total, part) => 60 * total + Number(part), 0) : null;

const field = (title, control) => h("label", {}, h("span", {}, title), control);
const select = (name, choices) =>
  h(
    "select",
    { name },
    choices.map(([value, title]) => h("option", { value: value ?? "" }, title)),
  );
const button = (title, onclick) =>
  h("button", { type: "button", class: "tt-button", onclick }, title);
const timeInput = (name, placeholder) =>
  h("input", {
    name,
    placeholder,
    pattern: TIME_PATTERN,
    size: 9,
    title: "A time such as 90, 12:30 or 1:02:30",
  });

function readOptions({ elements }) {
  const { sport, start, end, speed, players } = elements;
  return {
    sport: sport.value,
    start_s: seconds(start.value),
    end_s: seconds(end.value),
    time_scale: speed.value ? Number(speed.value) : null,
    players: players.checked,
  };
}

export function mount(parent, data, send) {
  const { sports, time_scales, upload_url, match_url, limits } = data;
  const status = h("div", { class: "tt-upload", role: "status" });
  const refuse = (message) =>
    status.replaceChildren(h("p", { class: "tt-notice tt-error" }, message));
  const picker = h("input", {
    type: "file",
    accept: "video/*,.mkv,.ts,.mts,.avi",
    multiple: "",
    hidden: "",
    onchange: () => take([...picker.files]),
  });
  const address = h("input", {
    name: "address",
    type: "text",
    inputmode: "url",
    autocomplete: "off",
    "aria-label": "Link to a video",
    placeholder: "Paste a link to a match, or drop videos here",
  });
  const form = h(
    "form",
    { class: "tt-source", onsubmit: submit },
    h(
      "div",
      { class: "tt-source-row" },
      address,
      h("button", { type: "submit", class: "tt-button tt-primary" }, "Analyse"),
      h(
        "button",
        { type: "button", class: "tt-button", onclick: () => picker.click() },
        icon("upload"),
        "Upload a video",
      ),
    ),
    h(
      "div",
      { class: "tt-source-options" },
      field("Sport", select("sport", sports)),
      field("From", timeInput("start", "the start")),
      field("To", timeInput("end", "the end")),
      field("Speed", select("speed", time_scales)),
      h(
        "label",
        {},
        h("input", { type: "checkbox", name: "players", checked: "" }),
        "Players in 3D",
      ),
      h("small", {}, limits.text),
    ),
    picker,
    status,
  );

  function submit(event) {
    event.preventDefault();
    status.replaceChildren();
    if (address.value.trim()) send({ url: address.value, ...readOptions(form) });
    else refuse("Paste a link to a video first, or upload one.");
  }

  function take(chosen) {
    picker.value = "";
    if (!chosen.length || status.querySelector("progress") || !form.reportValidity()) return;
    const files = inOrderOfFilming(chosen);
    if (files.length === 1) return upload([files]);
    offer(files, false);
  }

  function offer(files, isOrdering) {
    const earlier = ({ name }, place) =>
      button(`Move ${name} earlier`, () =>
        offer(files.toSpliced(place, 2, files[place + 1], files[place]), true),
      );
    status.replaceChildren(
      h("p", {}, `${files.length} files: ${files.map(({ name }) => name).join(", ")}`),
      button("Separate videos", () => upload(files.map((file) => [file]))),
      button("Parts of one recording", () => upload([files])),
      ...(isOrdering
        ? files.slice(1).map(earlier)
        : [button("Change the order", () => offer(files, true))]),
    );
  }

  // Each video is a list of its parts. One that fails does not stop the rest.
  async function upload(videos) {
    const options = readOptions(form);
    const errors = [];
    let match = null;
    for (const [place, parts] of videos.entries()) {
      const { name } = parts[0];
      if (parts.reduce((total, { size }) => total + size, 0) > limits.bytes) {
        errors.push(`${name} is too large. ${limits.text}.`);
        continue;
      }
      const bar = h("progress", { value: 0 });
      const { request, answer } = post(parts, options, upload_url, (share) => (bar.value = share));
      const count = videos.length > 1 ? ` (${place + 1} of ${videos.length})` : "";
      const cancel = button("Cancel", () => request.abort());
      status.replaceChildren(h("span", {}, `Uploading ${name}${count}`), bar, cancel);
      const { error, match: added } = await answer;
      if (error) errors.push(count ? `${name}: ${error}` : error);
      else if (added) match = added;
      else break;
    }
    status.replaceChildren();
    if (errors.length) refuse(errors.join(" "));
    if (!match || !form.isConnected) return;
    if (videos.length === 1) follow(`${match_url}?${new URLSearchParams({ match })}`);
    else send({ uploaded: match });
  }

  for (const name of ["dragover", "dragleave", "drop"]) {
    form.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      form.classList.toggle("tt-dropping", name === "dragover");
      if (name === "drop") take([...event.dataTransfer.files]);
    });
  }
  parent.append(form);
  return { destroy: () => form.remove() };
}
