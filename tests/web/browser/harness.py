"""A served library, and a browser tab on it that a test drives as a user would."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import av
import numpy as np
from playwright.sync_api import expect

from benchmarks.speed.pages import FOLLOW
from tt3d.exports.addresses import link

# Generous, because the machine may be busy. Nothing waits this long unless it is broken.
PATIENCE_MS = 90_000
BITS = 10
# With no graphics chip, the tests' cost grows with the number of pixels.
CHEAP_SCREEN = {
    "viewport": {"width": 860, "height": 800},
    "device_scale_factor": 0.5,
    "reduced_motion": "reduce",
}

READ_PLAYER = f"""() => {{
  const video = document.querySelector(".tt-video video");
  const context = new OffscreenCanvas({BITS}, 1).getContext("2d");
  context.imageSmoothingEnabled = false;
  context.drawImage(video, 0, 0, {BITS}, 1);
  const stripes = context.getImageData(0, 0, {BITS}, 1).data.filter((_, n) => n % 4 === 0);
  const graph = document.querySelector(".tt-graph");
  const scene = graph._fullLayout.scene._scene;
  const [low, high] = scene.traces.ball.mesh.bounds;
  const drawn = low.map((v, axis) => (v + high[axis]) / 2 / scene.dataScale[axis]);
  return {{
    filmed: [...stripes].reduce((sum, value, bit) => sum + (value > 127 ? 2 ** bit : 0), 0),
    time: video.currentTime,
    paused: video.paused,
    rate: video.playbackRate,
    frame: Number(document.querySelector(".tt-player").dataset.frame),
    ball: drawn,
    eye: Object.values(scene.getCamera().eye),
    vertices: Object.fromEntries(graph.data.map((trace) => [trace.uid, trace.x.length])),
  }};
}}"""


def film_frame_numbers(path: Path, frames: int) -> None:
    """A 25 fps video in which each frame shows its own number as stripes, lowest bit first."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=25, options={"preset": "ultrafast"})
        stream.width, stream.height = 320, 180
        for number in range(frames):
            stripes = np.repeat((number >> np.arange(BITS)) & 1, 320 // BITS) * 255
            picture = np.tile(stripes.astype(np.uint8), (180, 1))
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(stream.encode())


@contextmanager
def serving(store: Path, **environment):
    """The address of `tt3d serve` on a free port."""
    command = [Path(sys.executable).with_name("tt3d"), "serve", "--store", store, "--port", "0"]
    command += ["--allow-private-urls", "--workers", "1", "--no-demo"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline()).group()
        finally:
            server.terminate()


class Tab:
    """Keeps what the page asked of other hosts, and the errors of its scripts."""

    def __init__(self, browser, address, **settings):
        self.context = browser.new_context(**(CHEAP_SCREEN | settings))
        self.context.set_default_timeout(PATIENCE_MS)
        self.page, self.address = self.context.new_page(), address
        self.outside, self.errors = [], []
        self.context.on("request", self._note)
        self.page.on("pageerror", lambda error: self.errors.append(error))

    def _note(self, request):
        if not request.url.startswith((self.address, "data:", "blob:", "file:")):
            self.outside.append(request.url)

    def open(self, name, **parameters):
        """Go to a page. Only the first visit loads the app, which is the costly part."""
        if self.page.url == "about:blank":
            self.page.goto(self.address + link(name, **parameters))
        else:
            self._follow(link("match", match="none"), "leads nowhere")
            self._follow(link(name, **parameters), None)
        expect(self.page.locator(".tt-heading")).to_be_visible()
        self.settle()
        return self.page

    def _follow(self, href, text):
        self.page.evaluate(FOLLOW, href)
        if text:
            expect(self.page.get_by_text(text)).to_be_visible()
            self.settle()

    def settle(self):
        self.page.wait_for_selector("[data-test-script-state=notRunning]")

    @property
    def parameters(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def player(self):
        """What the video and the scene show, once the video has arrived where it was sent."""
        self.page.wait_for_function(
            """() => {
              const video = document.querySelector(".tt-video video");
              const scene = document.querySelector(".tt-graph")?._fullLayout?.scene?._scene;
              return scene?.traces.ball && video.readyState >= 2 && !video.seeking;
            }""",
            polling=200,
        )
        return self.page.evaluate(READ_PLAYER)

    def drag(self, start, end, steps=4):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=steps)
        self.page.mouse.up()

    def check(self):
        expect(self.page.get_by_test_id("stException")).to_have_count(0)
        assert not self.outside, self.outside
        assert not self.errors, self.errors


def point_in(locator, across=0.5, down=0.5):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]
