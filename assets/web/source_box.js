// One box for a link or a file. A file goes straight to the server's streaming route.

import { follow } from "./navigation.js";
import { h, icon } from "./player/dom.js";

// Seconds, minutes:seconds or hours:minutes:seconds.
const TIME_PATTERN = "\\s*(\\d+:){0,2}\\d+(\\.\\d+)?\\s*";

const seconds = (text) =>
  text.trim() ? text.split(":").reduce((total, part) => 60 * total + Number(part), 0) : null;

const field = (title, control) => h("label", {}, h("span", {}, title), control);
const timeInput = (name, placeholder) =>
  h("input", {
    name,
    placeholder,
    pattern: TIME_PATTERN,
    size: 9,
    title: "A time such as 90, 12:30 or 1:02:30",
  });

function readOptions({ elements }) {
  const { sport, start, end, players } = elements;
  return {
    sport: sport.value,
    start_s: seconds(start.value),
    end_s: seconds(end.value),
    players: players.checked,
  };
}

function post(file, options, route, onProgress) {
  const given = Object.entries({ ...options, name: file.name, players: Number(options.players) });
  const request = new XMLHttpRequest();
  request.open(
    "POST",
    `${route}?${new URLSearchParams(given.filter(([, value]) => value !== null))}`,
  );
  request.responseType = "json";
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
  const answer = new Promise((resolve) => {
    const broken = {
      error: "The upload was cut off. Check the connection and the file's size, and try again.",
    };
    request.onloadend = () => resolve(request.response ?? broken);
    request.onabort = () => resolve({});
  });
  request.send(file);
  return { request, answer };
}

export function mount(parent, { sports, upload_url, match_url, limits }, send) {
  const status = h("div", { class: "tt-upload", role: "status" });
  const refuse = (message) =>
    status.replaceChildren(h("p", { class: "tt-notice tt-error" }, message));
  const picker = h("input", {
    type: "file",
    accept: "video/*,.mkv,.ts,.mts,.avi",
    hidden: "",
    onchange: () => upload(picker.files[0]),
  });
  const address = h("input", {
    name: "address",
    type: "text",
    inputmode: "url",
    autocomplete: "off",
    "aria-label": "Link to a video",
    placeholder: "Paste a link to a match, or drop a video here",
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
      field(
        "Sport",
        h(
          "select",
          { name: "sport" },
          sports.map(([value, title]) => h("option", { value }, title)),
        ),
      ),
      field("From", timeInput("start", "the start")),
      field("To", timeInput("end", "the end")),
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

  async function upload(file) {
    if (!file || status.querySelector("progress") || !form.reportValidity()) return;
    if (file.size > limits.bytes) return refuse(`${file.name} is too large. ${limits.text}.`);
    const bar = h("progress", { value: 0 });
    const { request, answer } = post(
      file,
      readOptions(form),
      upload_url,
      (share) => (bar.value = share),
    );
    const cancel = h(
      "button",
      { type: "button", class: "tt-button", onclick: () => request.abort() },
      "Cancel",
    );
    status.replaceChildren(h("span", {}, `Uploading ${file.name}`), bar, cancel);
    const { match, error } = await answer;
    picker.value = "";
    status.replaceChildren();
    if (error) refuse(error);
    else if (match && form.isConnected) follow(`${match_url}?${new URLSearchParams({ match })}`);
  }

  for (const name of ["dragover", "dragleave", "drop"]) {
    form.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      form.classList.toggle("tt-dropping", name === "dragover");
      if (name === "drop") upload(event.dataTransfer.files[0]);
    });
  }
  parent.append(form);
  return { destroy: () => form.remove() };
}
