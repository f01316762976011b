"""Films a simulated broadcast."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.frame import Frame
from tt3d.domain.skeleton import SHOULDERS
from tt3d.simulation.boards import draw_board
from tt3d.simulation.broadcast import Broadcast, Scene
from tt3d.simulation.layers import Canvas
from tt3d.simulation.sprites import draw_figure
from tt3d.simulation.video import frame_rate, label_simulated, render_frames, write_frames

_CLOSE_UP_ZOOM = 5.0
_PAN_PX_S = 12
# Adverts have numbers in rows too.
_ADVERT = ("SIMULATED ADVERT", "RUBBERS  2 for 1", "BALLS  12 for 9")


def render_broadcast(broadcast: Broadcast, path: Path) -> None:
    """Write the stream to an H.264 file."""
    match = broadcast.matches[0]
    write_frames(broadcast_frames(broadcast), match.rallies[0].cameras[0], frame_rate(match), path)


def broadcast_frames(broadcast: Broadcast, times_s: Floats | None = None) -> Iterator[Frame]:
    """The stream's pictures at rising times; by default, at every frame."""
    if times_s is None:
        fps = frame_rate(broadcast.matches[0])
        times_s = np.arange(broadcast.duration_s * fps) / fps
    scenes, readings = broadcast.scenes, broadcast.readings
    owners = np.searchsorted([scene.start_s for scene in scenes], times_s, "right") - 1
    # One pass of the main camera for each match, since setting it up costs as much as many frames.
    live = [
        _live(broadcast, number, times_s[np.isin(owners, _live_scenes(scenes, number))])
        for number in range(len(broadcast.matches))
    ]
    starts_s = [reading.start_s for reading in readings]
    for owner in np.unique(owners):
        scene, own_s = scenes[owner], times_s[owners == owner]
        pictures = live[scene.match] if scene.kind == "live" else _cut_in(broadcast, scene, own_s)
        for t_s, bgr in zip(own_s, pictures, strict=False):
            reading = readings[bisect_right(starts_s, t_s) - 1]
            if reading.start_s <= t_s < reading.end_s:
                draw_board(bgr, reading, broadcast.design)
            yield Frame.of(float(t_s), bgr)


def _live_scenes(scenes: tuple[Scene, ...], match: int) -> list[int]:
    return [i for i, scene in enumerate(scenes) if (scene.kind, scene.match) == ("live", match)]


def _live(broadcast: Broadcast, number: int, times_s: Floats) -> Iterator[Image]:
    match = broadcast.matches[number]
    from_s = min(scene.start_s for scene in broadcast.scenes if scene.match == number)
    warm_ups = [r for r in broadcast.warm_ups if from_s <= r.start_s < match.rallies[0].start_s]
    match = replace(match, rallies=(*warm_ups, *match.rallies))
    return (frame.bgr for frame in render_frames(match, times_s, broadcast.athletes[number]))


def _cut_in(broadcast: Broadcast, scene: Scene, times_s: Floats) -> Iterator[Image]:
    """The pictures of a replay, a close-up or an advert."""
    if scene.kind == "replay":
        replay = next(r for r in broadcast.replays if r.end_s > scene.start_s)
        match = replace(broadcast.matches[scene.match], rallies=(replay,))
        for frame in render_frames(match, times_s, broadcast.athletes[scene.match]):
            yield frame.bgr
        return
    still = _still(broadcast, scene)
    for t_s in times_s:
        bgr = np.roll(still, round(_PAN_PX_S * (t_s - scene.start_s)), axis=1)
        label_simulated(bgr)
        yield bgr


def _still(broadcast: Broadcast, scene: Scene) -> Image:
    rng, rally = (
        np.random.default_rng(round(scene.start_s)),
        broadcast.matches[scene.match].rallies[0],
    )
    camera = rally.cameras[0]
    lights = rng.integers(20, 130, (5, 9, 3), np.uint8)
    bgr = cv2.resize(lights, (camera.w, camera.h), interpolation=cv2.INTER_CUBIC)
    if scene.kind == "advert":
        for line, text in enumerate(_ADVERT):
            at, size = (camera.w // 4, camera.h * (3 + line) // 8), camera.h / 450
            cv2.putText(bgr, text, at, cv2.FONT_HERSHEY_DUPLEX, size, (255,) * 3, 2, cv2.LINE_AA)
        return bgr
    player = rally.players[rng.integers(len(rally.players))]
    # Moved to where the camera looks, and enlarged.
    joints_m = player.joints_m[0] - player.joints_m[0, SHOULDERS].mean(axis=0)
    near = replace(camera, f=_CLOSE_UP_ZOOM * camera.f)
    canvas = Canvas(bgr, np.full(bgr.shape[:2], np.inf, np.float32))
    canvas.add(draw_figure(joints_m, broadcast.athletes[scene.match][player.name], near))
    return canvas.bgr
