// Sends one video, or the parts of one, to the upload route.

// A GoPro puts the chapter before the recording: GX020001 follows GX010001.
const GOPRO = /(?<![a-z0-9])(?:GOPR|G[HXLPS](\d\d))(\d{4})(?!\d)/i;

const stem = ({ name }) =>
  name
    .replace(/\.\w{1,5}$/, "")
    .replace(GOPRO, (_, chapter, recording) => `gopro ${recording} ${chapter ?? "00"}`);

export const inOrderOfFilming = (files) =>
  [...files].sort((a, b) => stem(a).localeCompare(stem(b), "en", { numeric: true }));

// The answer is {match}, {error}, or {} after an abort.
export function post(parts, options, route, onProgress) {
  const given = Object.entries({ ...options, players: Number(options.players) });
  const query = new URLSearchParams(given.filter(([, value]) => value !== null));
  query.set("order", "given");
  for (const { name, size } of parts) {
    query.append("name", name);
    query.append("size", size);
  }
  const request = new XMLHttpRequest();
  request.open("POST", `${route}?${query}`);
  request.responseType = "json";
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
  const answer = new Promise((resolve) => {
    const broken = {
      error: "The upload was cut off. Check the connection and the file's size, and try again.",
    };
    request.onloadend = () => resolve(request.response ?? broken);
    request.onabort = () => resolve({});
  });
  // A Blob of files only refers to them, so nothing is held in memory.
  request.send(new Blob(parts));
  return { request, answer };
}
