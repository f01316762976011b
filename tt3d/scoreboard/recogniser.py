"""Reads one word of a picture with PaddleOCR's recogniser, and remembers it until it changes."""

import re
from collections import deque
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.files.wheels import PinnedWheel, Progress, fetch_files
from tt3d.networks import onnxruntime, open_network
from tt3d.scoreboard.words import Word, cut

_RECOGNISER = "PP-OCRv6_rec_small.onnx"
_WHEEL = PinnedWheel(
    title="The text recogniser",
    folder="rapidocr-3.10.0",
    file_name="rapidocr-3.10.0-py3-none-any.whl",
    size_bytes=27_288_134,
    sha256="2fc34e26cd0f48514804a94f8832283039c7334076bff60768b1fed9ad068050",
    files_sha256={_RECOGNISER: "6f327246b50388f3c176ae304bd95767ea6dc0c9ae92153ef8cbe210b3c14884"},
    addresses={
        _RECOGNISER: "https://www.modelscope.cn/models/RapidAI/RapidOCR/resolve/v3.10.0/onnx"
        f"/PP-OCRv6/rec/{_RECOGNISER}"
    },
)


def fetch_recogniser(progress: Progress | None = None) -> Path:
    """The ONNX file in the user's cache, downloaded if need be."""
    return fetch_files(_WHEEL, progress) / _RECOGNISER


_INPUT_PX = 48
_WORD_PX = 32
_MARGIN_PX = 8
# A name of so many heights is widened by so much. The time grows with the width, and a long name
# has context to spare; the letters of a short one run together.
_NAME_WIDTHS = ((1.5, 4.0, 9.0), (1.6, 1.0, 0.75))
# A blurred 6, 8 and 9 are told apart far better when they are wide.
_NUMBER_WIDTHS = ((0.8, 1.6), (1.8, 1.3))
_LEAST_DIGIT, _SURE_DIGIT = 0.6, 0.95
# Alone in its cell, a digit has no context to tell it from the letter of the same shape.
_LOOKS_LIKE = {"0": "OoDQØø∅θΘ〇○日", "1": "lI", "5": "S", "8": "B", "2": "Z", "9": "g"}
_NUMBERS = re.compile(r"[(\[]?(\d\d?)(?: ?[-:|/ ] ?(\d\d?))?[)\]]?\.?", re.ASCII)
# The most that a pixel of the same word moves, as a share of the contrast. At 360p a 9 differs from
# an 8 by 0.28, and by 0.13 while one fades into the other. Another name differs far more.
_SAME_NUMBER, _SAME_NAME = 0.08, 0.4
_REMEMBERED = 500


@dataclass(frozen=True)
class Text:
    """What a word says, with the probability of each character."""

    text: str
    chances: tuple[float, ...]

    @property
    def least(self) -> float:
        """Of the probabilities."""
        return min(self.chances, default=0.0)

    @property
    def numbers(self) -> tuple[int, ...]:
        """One, or both of a score such as 8-6; none if it is anything else."""
        match = _NUMBERS.fullmatch(self.text.strip())
        if not match or self.least < _LEAST_DIGIT:
            return ()
        return tuple(int(group) for group in match.groups() if group)


# A graphic keeps its pixels, so what one span has read serves the process's next ones too.
_known: deque[tuple[Word, bool, Image, Text]] = deque(maxlen=_REMEMBERED)


def read_word(gray: Image, word: Word, as_number: bool) -> Text:
    """With `as_number`, letters that look like digits count as those.

    The network is fetched and loaded for the first word. That may raise `ModelError`.
    """
    alike = _SAME_NUMBER if as_number else _SAME_NAME
    for known, was_number, pixels, text in tuple(_known):
        is_there = abs(known.left - word.left) <= 2 and abs(known.right - word.right) <= 2
        if is_there and abs(known.top - word.top) <= 2 and was_number == as_number:
            now = _pixels(gray, known)
            is_whole = now.shape == pixels.shape
            if is_whole and cv2.absdiff(now, pixels).max() <= alike * np.ptp(pixels):
                return text
    pixels = _pixels(gray, word)
    stretch = np.interp(word.width / word.height, *(_NUMBER_WIDTHS if as_number else _NAME_WIDTHS))
    text = _recognise(_prepare(pixels, word, float(stretch), as_number), as_number)
    if as_number and not text.numbers and len(text.text) == 1 and word.width < word.height:
        # A zero with a slash is read better at its own width, and one with an outline in its cell.
        text = _recognise(_prepare(pixels, word, 1.0, as_number), as_number)
        if not text.numbers:
            text = _recognise(_in_its_cell(gray, word), as_number)
    # An unsure number may be a misreading, which must not be handed on.
    if not text.numbers or text.least >= _SURE_DIGIT:
        _known.appendleft((word, as_number, pixels.copy(), text))
    return text


def _pixels(gray: Image, word: Word) -> Image:
    return cut(gray, word.left - 1, word.top - 1, word.right + 1, word.bottom + 1)


@cache
def _open() -> tuple[onnxruntime.InferenceSession, list[str]]:
    """The network and the character of each class. The first is the blank between characters."""
    network = open_network(fetch_recogniser())
    characters = network.get_modelmeta().custom_metadata_map["character"].split("\n")
    return network, ["", *characters, " "]


def _prepare(pixels: Image, word: Word, stretch: float, as_number: bool) -> Floats:
    """(48, width): dark on a clean white margin, from -1 to 1."""
    ink = (pixels.astype(np.float32) - word.ground) * (1 if word.is_light else -1)
    ink = np.clip(ink / max(float(np.percentile(ink, 97)), 20.0), 0, 1)
    width = max(round(stretch * ink.shape[1] * _WORD_PX / ink.shape[0]), 1)
    ink = cv2.resize(ink, (width, _WORD_PX), interpolation=cv2.INTER_CUBIC).clip(0, 1)
    if not as_number:
        ink = _with_clear_spaces(ink)
        width = ink.shape[1]
    above = (_INPUT_PX - _WORD_PX) // 2
    return 1 - 2 * np.pad(ink, ((above, above), (_MARGIN_PX, _MARGIN_PX + -width % 8)))


def _with_clear_spaces(ink: Floats) -> Floats:
    """Boards set their names tightly, and the network overlooks a narrow space."""
    edges = np.flatnonzero(np.diff(ink.max(axis=0) > 0.5))
    edges = edges[int(ink[:, 0].max() <= 0.5) :]
    starts, stops = edges[: len(edges) // 2 * 2].reshape(-1, 2).T
    if len(starts) < 3:
        return ink
    gaps, repeats = stops - starts, np.ones(ink.shape[1], int)
    is_space = gaps >= max(2 * np.median(gaps), 0.17 * _WORD_PX)
    repeats[(starts + stops)[is_space] // 2 + 1] += np.maximum(_WORD_PX // 2 - gaps[is_space], 0)
    return np.repeat(ink, repeats, axis=1)


def _in_its_cell(gray: Image, word: Word) -> Floats:
    """(48, 48): the picture round a digit, from -1 to 1."""
    half = 0.8 * word.height
    square = cut(gray, word.x - half, word.y - half, word.x + half, word.y + half)
    square = cv2.resize(square, (_INPUT_PX,) * 2, interpolation=cv2.INTER_LINEAR)
    return square / np.float32(127.5) - 1


def _recognise(picture: Floats, as_number: bool) -> Text:
    network, characters = _open()
    batch = np.repeat(picture[None, None], 3, axis=1).astype(np.float32)
    chances = network.run(None, {network.get_inputs()[0].name: batch})[0][0]
    for digit, letters in _LOOKS_LIKE.items() if as_number else ():
        classes = [_class_of(letter) for letter in letters]
        chances[:, _class_of(digit)] += chances[:, classes].sum(axis=1)
        chances[:, classes] = 0
    # Greedy CTC decoding: a run of one class is one character, as likely as its best step.
    best, text, sureness = chances.argmax(axis=1), "", []
    for run in np.split(np.arange(len(best)), np.flatnonzero(np.diff(best)) + 1):
        if character := characters[best[run[0]]]:
            # Doubt about a letter's case, or about a space, leaves the name what it is.
            cases = {character, character.swapcase() if character.isascii() else character}
            chance = chances[run][:, [_class_of(case) for case in cases]].sum(axis=1).max()
            text += character
            sureness.append(1.0 if character == " " else min(float(chance), 1.0))
    return Text(text, tuple(sureness))


@cache
def _class_of(character: str) -> int:
    return _open()[1].index(character)
