"""Puts one picture of a film together: the video, the scene, the ball's path and the words."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.sport import get_sport
from tt3d.exports import words
from tt3d.exports.films import captions
from tt3d.exports.films.flights import LINGER_S, Flights, draw_on_video
from tt3d.exports.films.framing import crop_px, play_box, shares_of_picture
from tt3d.exports.films.pen import Sprite
from tt3d.exports.films.plan import FilmOptions
from tt3d.exports.films.scores import counted_s, film_score
from tt3d.exports.theme import SPIN_COLOURS
from tt3d.exports.words import stroke_words
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord, StoredRally

_SCENE_ASPECT = 4 / 3
_BACKDROP_PX = (9, 16)
_BACKDROP_LIGHT = 0.4


class Box(NamedTuple):
    """A part of a picture, in pixels."""

    left: int
    top: int
    width: int
    height: int

    def of(self, image: Image) -> Image:
        """Give that part of an image, without a copy."""
        return image[self.top : self.top + self.height, self.left : self.left + self.width]


@dataclass(frozen=True)
class Layout:
    """Where the video and the scene go. A video that `is_cropped` is cut down to the play."""

    size: tuple[int, int]
    video: Box
    scene: Box | None = None
    is_cropped: bool = False


def _even(pixels: float) -> int:
    return max(2 * round(pixels / 2), 2)


def film_layout(video_size: tuple[int, int], options: FilmOptions) -> Layout:
    """Lay out a film whose `video_size` is already within the wanted height."""
    width, height = map(_even, video_size)
    if options.vertical:
        width = min(width, height)
        height = _even(width * 16 / 9)
        upper = _even(height / 2) if options.scene else height
        scene = Box(0, upper, width, height - upper) if options.scene else None
        return Layout((width, height), Box(0, 0, width, upper), scene, is_cropped=True)
    if not options.scene:
        return Layout((width, height), Box(0, 0, width, height))
    # The two together are no wider than a plain film of the wanted height.
    shrink = min(options.height * 16 / 9 / (width + _SCENE_ASPECT * height), 1.0)
    width, height = _even(shrink * width), _even(shrink * height)
    scene = Box(width, 0, _even(_SCENE_ASPECT * height - 2), height)
    return Layout((width + scene.width, height), Box(0, 0, width, height), scene)


class Composer:
    """Composes the frames of one rally's cut."""

    def __init__(
        self,
        library: Library,
        record: MatchRecord,
        stored: StoredRally,
        options: FilmOptions,
        layout: Layout,
    ) -> None:
        rally, sport = stored.rally, get_sport(record.sport)
        self._rally, self._options, self._layout = rally, options, layout
        self._flights = Flights(rally, sport)
        self._em = em = max(round(min(layout.size) / (24 if layout.is_cropped else 29)), 8)
        self._boards, self._scene, self._captions = [], None, []
        if options.score:
            names = library.statistics.sides([record.id])["name"].tolist()
            points = library.rallies.rows(record.id)
            score = film_score(record, points, stored.number, options.likely_score)
            boards = [replace(rally, score=score.before)]
            if score.after != score.before:
                # Who served this point is not who serves at the new score.
                boards.append(replace(rally, score=score.after, serving_end=None))
            self._boards = [Sprite.of(captions.scoreboard(one, names, em)) for one in boards]
        if options.ball_path:
            told = stroke_words(stored, library.statistics.strokes(Selection((record.id,))))
            for stroke, parts in zip(rally.strokes, told, strict=True):
                known = [parts[n] for n in ("kind", "speed", "label") if parts[n] != words.UNKNOWN]
                look = (SPIN_COLOURS[stroke.spin_class], em, layout.video.width - 2 * em)
                self._captions.append(Sprite.of(captions.stroke_caption("   ".join(known), *look)))
        if layout.scene:
            from tt3d.exports.films.scene import Scene  # trimesh is slow to import.

            self._scene = Scene(rally, self._flights, layout.scene[2:])

    @cached_property
    def _play_box(self) -> Floats:
        return play_box(self._rally, self._flights.sport.court)

    def draw(self, video: Image, t_s: float) -> Image:
        """Draw the film's picture for `video`, the frame at `t_s`, which is left as it is."""
        layout, em = self._layout, self._em
        image = np.empty((layout.size[1], layout.size[0], 3), np.uint8)
        crop, shown = self._place(video, image)
        if self._scene and layout.scene:
            layout.scene.of(image)[:] = self._scene.draw(t_s)
        # Words go just above and below the video where there is room, and else on it.
        is_roomy = shown.top > 4.4 * em
        if self._boards:
            board = self._boards[-1 if t_s >= counted_s(self._rally) else 0]
            board.lay(image, em, shown.top - round(4 * em) if is_roomy else em)
        if self._options.ball_path and self._is_in_play(t_s):
            project = partial(self._project, t_s, video.shape[1::-1], crop, shown.width)
            draw_on_video(shown.of(image), self._flights, t_s, project, min(layout.size) / 640)
            caption = self._captions[self._flights.current(t_s)]
            spare = layout.video.width - caption.size[0]
            top = min(shown.top + shown.height + 0.6 * em, layout.video.height - 2.6 * em)
            # A broadcast has its own scoreboard at the bottom left.
            caption.lay(image, spare // 2 if layout.is_cropped else spare - em, round(top))
        return image

    def _is_in_play(self, t_s: float) -> bool:
        """Past the rally's end the camera is not known, and the video may show anything."""
        rally = self._rally
        if self._flights.current(t_s) < 0:
            return False
        last_s = self._flights.paths[-1][:, 0].max(initial=rally.strokes[-1].hit_s)
        return t_s <= min(last_s + LINGER_S * rally.time_scale, rally.end_s + 1e-3)

    def _place(self, video: Image, image: Image) -> tuple[Box, Box]:
        """Returns the part of the video that was taken, and where in the image it went."""
        pane, size = self._layout.video, (video.shape[1], video.shape[0])
        crop, shown = Box(0, 0, *size), pane
        if self._layout.is_cropped:
            crop = Box(*crop_px(self._play_box, size, pane.width / pane.height))
            scale = min(pane.width / crop.width, pane.height / crop.height)
            width, height = round(scale * crop.width), round(scale * crop.height)
            shown = Box((pane.width - width) // 2, (pane.height - height) // 2, width, height)
        part = crop.of(video)
        if shown != pane:
            blurred = cv2.resize(part[::8, ::8], _BACKDROP_PX, interpolation=cv2.INTER_AREA)
            blurred = cv2.convertScaleAbs(cv2.blur(blurred, (3, 3)), alpha=_BACKDROP_LIGHT)
            pane.of(image)[:] = cv2.resize(blurred, pane[2:])
        method = cv2.INTER_AREA if crop.width > 1.5 * shown.width else cv2.INTER_LINEAR
        shown.of(image)[:] = cv2.resize(part, shown[2:], interpolation=method)
        return crop, shown

    def _project(
        self, t_s: float, size: tuple[int, ...], crop: Box, width_px: int, points_m: Floats
    ) -> Floats:
        shares = shares_of_picture(self._rally.cameras.at(t_s), points_m)
        return (shares * size - crop[:2]) * width_px / crop.width
