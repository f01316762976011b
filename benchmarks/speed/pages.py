"""How long a user waits for the pages of a 100-rally match in a 200-match library, in Chromium.

python -m benchmarks.speed.pages

A page is open when its content is on screen: the list, the player, the map, the
charts. CPU time is the server's and the browser's together, which a busy machine does not inflate.
"""

import argparse
import shutil
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from playwright.sync_api import Browser, Page, ViewportSize, sync_playwright

from benchmarks.fakes.analysis import scripted_rally
from benchmarks.fakes.server import serving, serving_folder
from benchmarks.speed.library import fill
from tt3d.exports.addresses import link
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.web.static_site import StaticSite, write_site

BROWSER_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
    "--no-first-run",
]
FOLLOW = "href => import('/api/assets/web/navigation.js').then((module) => module.follow(href))"
SCREEN: ViewportSize = {"width": 1280, "height": 800}
REPEATS = 3
HIT_S = f"{scripted_rally(50).strokes[-1].hit_s:.3f}"
# Each view's page, its parameters, and what is on screen once it is open.
VIEWS: dict[str, tuple[str, dict[str, str], str]] = {
    "Library": ("library", {}, ".tt-card"),
    "Match": ("match", {}, "a.tt-rally"),
    "Rally": ("rally", {"rally": "50"}, "button.tt-stroke"),
    "Rally, with the 3D scene": ("rally", {"rally": "50"}, ".tt-graph canvas"),
    "Practise": ("practise", {"side": "A"}, ".tt-side-views img"),
    "Two strokes": ("practise", {"t": HIT_S}, ".tt-duo .tt-figures td"),
    "Placement": ("placement", {}, "body:has(.tt-zones) .st-key-map canvas"),
    "Overview": ("tactics", {}, ".tt-comparison"),
    "Spin and speed": ("tactics", {"section": "spin"}, ".st-key-Net-clearance .legendtext"),
    "Serves and tactics": ("tactics", {"section": "tactics"}, ".tt-comparison"),
    "Habits": ("tactics", {"section": "habits"}, ".tt-openings"),
    "Player, over 200 matches": ("player", {"side": "A"}, ".tt-trends"),
    "Player, about 10 matches": ("player", {"side": "B"}, ".tt-openings"),
}


def _cpu_s() -> float:
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def _open(page: Page, href: str, content: str) -> tuple[float, float]:
    """Wall and CPU seconds, starting from a page with nothing on it."""
    page.evaluate(FOLLOW, link("match", match="none"))
    page.wait_for_selector("[data-test-script-state=notRunning] .tt-empty")
    page.wait_for_timeout(1000)
    began_cpu_s, began_s = _cpu_s(), time.perf_counter()
    page.evaluate(FOLLOW, href)
    page.wait_for_function("(content) => document.querySelector(content)", arg=content)
    return time.perf_counter() - began_s, _cpu_s() - began_cpu_s


def time_views(page: Page, library: Library, match_id: str) -> None:
    """The first opening loads the view's code. Later ones have no statistics cached."""
    print(f"{'':<26}{'first':>8}{'later':>8}{'CPU':>8}")
    for name, (target, parameters, content) in VIEWS.items():
        times = []
        for _ in range(1 + REPEATS):
            library.store.revise(match_id)
            times.append(_open(page, link(target, match=match_id, **parameters), content))
        wall_s, cpu_s = (statistics.median(column) for column in zip(*times[1:], strict=True))
        print(f"{name:<26}{times[0][0]:6.2f} s{wall_s:6.2f} s{cpu_s:6.2f} s", flush=True)


def time_site(browser: Browser, library: Library, match_id: str, folder: Path) -> None:
    """Exports the match, and opens its site in a new tab from a plain web host."""
    record, rallies = (
        library.matches.get(match_id),
        library.statistics.rallies(Selection([match_id])),
    )
    write_site(StaticSite(library, record, rallies).files(), folder)
    with serving_folder(folder) as address:
        page, began_s = browser.new_page(viewport=SCREEN), time.perf_counter()
        page.goto(address, wait_until="commit")
        for name, content in (("strokes", "button.tt-stroke"), ("3D scene", ".tt-graph canvas")):
            page.wait_for_function("(content) => document.querySelector(content)", arg=content)
            print(f"Exported site, its first rally's {name}: {time.perf_counter() - began_s:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not needed: all material is simulated")
    parser.add_argument("--browser", default=shutil.which("chromium"), help="Chromium's path")
    args = parser.parse_args()
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        library = Library(Path(folder))
        match_id = fill(library)
        library.store.database.close()
        with serving(Path(folder)) as server:
            browser = playwright.chromium.launch(executable_path=args.browser, args=BROWSER_FLAGS)
            page = browser.new_page(viewport=SCREEN)
            page.set_default_timeout(120_000)
            began_s = time.perf_counter()
            page.goto(f"http://{server.host}")
            page.wait_for_selector(".tt-card")
            print(f"Loading the app into a new browser: {time.perf_counter() - began_s:.2f} s")
            time_views(page, library, match_id)
            page.close()
            time_site(browser, library, match_id, Path(folder) / "site")
            browser.close()


if __name__ == "__main__":
    main()
