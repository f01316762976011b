// A plain shader in place of that of Plotly's meshes. Theirs works out a highlight for every pixel,
// which is most of the cost of a frame on a machine with no graphics chip.

const VERTEX = `
precision highp float;
attribute vec3 position, normal;
attribute vec4 color;
uniform mat4 model, view, projection;
uniform float kambient, kdiffuse;
varying vec3 shade;

void main() {
  vec4 seen = view * model * vec4(position, 1.0);
  gl_Position = projection * seen;
  vec3 facing = (view * vec4(normal, 0.0)).xyz;
  facing *= -sign(dot(facing, seen.xyz));
  // The light is above the viewer's left shoulder, and wraps a little round the body.
  float light = max(0.8 * dot(facing, vec3(-0.42, 0.66, 0.62)) + 0.2, 0.0);
  shade = color.rgb * (kambient + kdiffuse * light);
}`;
const FRAGMENT = `
precision mediump float;
varying vec3 shade;
void main() { gl_FragColor = vec4(shade, 1.0); }`;
// Where Plotly's meshes bind their buffers.
const LOCATIONS = { position: 0, color: 2, normal: 4 };

const replaced = new WeakSet();

export function usePlainShader({ triShader }) {
  if (typeof triShader?.update !== "function" || replaced.has(triShader)) return;
  replaced.add(triShader);
  triShader.update(VERTEX, FRAGMENT);
  for (const [name, location] of Object.entries(LOCATIONS))
    triShader.attributes[name].location = location;
}
