"""What one frame of the rally player costs in Chromium, at 1440 px and at a phone's width.

python -m benchmarks.speed.player [--page rally.html]

It steps through a simulated rally's web page, which has no video to decode, and waits until each
frame is drawn. CPU time is that of all the browser's processes, software WebGL included.
"""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

from benchmarks.speed.pages import BROWSER_FLAGS, _cpu_s
from tt3d.exports.downloads import rally_html
from tt3d.library.library import Library
from tt3d.simulation.match import simulate_match

WIDTHS_PX = (1440, 390)
FIRST_FRAME, FRAMES = 30, 50
STEP = """async ([first, count]) => {
  const slider = document.querySelector(".tt-track input");
  const { gl } = document.querySelector(".tt-graph")._fullLayout.scene._scene.glplot;
  for (let frame = first; frame < first + count; frame++) {
    slider.value = frame;
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
  }
}"""


def write_page(folder: Path) -> Path:
    library = Library(folder / "library")
    match = simulate_match(1, seed=1, plan=[(7, "out")])
    page = rally_html(library, library.matches.add(match), match.rallies[0].start_s)
    library.store.database.close()
    (folder / "rally.html").write_text(page, encoding="utf-8")
    return folder / "rally.html"


def frame_cost(page: Page, width_px: int) -> str:
    page.set_viewport_size({"width": width_px, "height": 900})
    page.wait_for_timeout(1500)
    page.evaluate(STEP, [0, FIRST_FRAME])
    began_s = _cpu_s()
    page.evaluate(STEP, [FIRST_FRAME, FRAMES])
    cpu_ms = 1000 * (_cpu_s() - began_s) / FRAMES
    pane = page.evaluate("document.querySelector('.tt-graph').getBoundingClientRect()")
    return f"{width_px} px: a scene of {pane['width']:.0f} x {pane['height']:.0f}, {cpu_ms:.0f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not needed: all material is simulated")
    parser.add_argument("--page", type=Path, help="an exported rally, such as another release's")
    parser.add_argument("--browser", default=shutil.which("chromium"), help="Chromium's path")
    args = parser.parse_args()
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = args.page or write_page(Path(folder))
        browser = playwright.chromium.launch(executable_path=args.browser, args=BROWSER_FLAGS)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.goto(path.resolve().as_uri())
        page.wait_for_selector(".tt-graph canvas")
        for width_px in WIDTHS_PX:
            print(frame_cost(page, width_px), "of CPU a frame", flush=True)
        browser.close()


if __name__ == "__main__":
    main()
