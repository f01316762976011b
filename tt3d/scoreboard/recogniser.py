"""Reads one word of a picture with PaddleOCR's recogniser, and remembers it until it changes."""

import re
from collections import deque
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.networks import onnxruntime, open_network
from tt3d.scoreboard.weights import fetch_recogniser
from tt3d.scoreboard.words import Word, cut

_INPUT_PX = 48
_WORD_PX = 32
_MARGIN_PX = 8
# The time grows with the width, and narrower letters are read as well.
_NAME_SQUEEZE = 0.75
_LEAST_DIGIT = 0.6
# Alone in its cell, a digit has no context to tell it from the letter of the same shape.
_LOOKS_LIKE = {"0": "OoDQØø∅θΘ〇○", "1": "lI", "5": "S", "2": "Z", "9": "g"}
_NUMBERS = re.compile(r"[(\[]?(\d\d?)(?: ?[-:|/ ] ?(\d\d?))?[)\]]?\.?", re.ASCII)
# Of the word's contrast. Compression moves no pixel this far, and another digit moves many.
_CHANGED = 0.4
_REMEMBERED = 200


@dataclass(frozen=True)
class Text:
    """What a word says, with the least and the mean probability of its characters."""

    text: str
    least: float
    mean: float

    @property
    def numbers(self) -> tuple[int, ...]:
        """One, or both of a score such as 8-6; none if it is anything else."""
        match = _NUMBERS.fullmatch(self.text)
        if not match or self.least < _LEAST_DIGIT:
            return ()
        return tuple(int(group) for group in match.groups() if group)


class Recogniser:
    """The network is fetched and loaded for the first word. That may raise `ModelError`."""

    def __init__(self) -> None:
        self._known: deque[tuple[Word, bool, Image, Text]] = deque(maxlen=_REMEMBERED)

    def read(self, gray: Image, word: Word, as_number: bool) -> Text:
        """With `as_number`, letters that look like digits count as those."""
        for known, was_number, pixels, text in self._known:
            is_there = abs(known.left - word.left) <= 2 and abs(known.right - word.right) <= 2
            if is_there and abs(known.top - word.top) <= 2 and was_number == as_number:
                change = cv2.absdiff(_pixels(gray, known), pixels).max()
                if change <= _CHANGED * np.ptp(pixels):
                    return text
        pixels = _pixels(gray, word)
        text = _recognise(_prepare(pixels, word, 1.0 if as_number else _NAME_SQUEEZE), as_number)
        if as_number and not text.numbers and word.width < word.height:
            # A zero with a slash or an outline is read better as it stands in its cell.
            text = _recognise(_in_its_cell(gray, word), as_number)
        self._known.appendleft((word, as_number, pixels.copy(), text))
        return text


def _pixels(gray: Image, word: Word) -> Image:
    return cut(gray, word.left - 1, word.top - 1, word.right + 1, word.bottom + 1)


@cache
def _open() -> tuple[onnxruntime.InferenceSession, list[str]]:
    """The network and the character of each class. The first is the blank between characters."""
    network = open_network(fetch_recogniser())
    characters = network.get_modelmeta().custom_metadata_map["character"].split("\n")
    return network, ["", *characters, " "]


def _prepare(pixels: Image, word: Word, squeeze: float) -> Floats:
    """(48, width): dark on a clean white margin, from -1 to 1."""
    ink = (pixels.astype(np.float32) - word.ground) * (1 if word.is_light else -1)
    ink = np.clip(ink / max(float(np.percentile(ink, 97)), 20.0), 0, 1)
    width = max(round(squeeze * ink.shape[1] * _WORD_PX / ink.shape[0]), 1)
    ink = cv2.resize(ink, (width, _WORD_PX), interpolation=cv2.INTER_CUBIC).clip(0, 1)
    above = (_INPUT_PX - _WORD_PX) // 2
    return 1 - 2 * np.pad(ink, ((above, above), (_MARGIN_PX, _MARGIN_PX + -width % 8)))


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
    best, found = chances.argmax(axis=1), []
    for run in np.split(np.arange(len(best)), np.flatnonzero(np.diff(best)) + 1):
        if best[run[0]]:
            found.append((characters[best[run[0]]], float(chances[run, best[run]].max())))
    sure = [chance for character, chance in found if character != " "] or [0.0]
    return Text(
        "".join(character for character, _ in found).strip(), min(sure), float(np.mean(sure))
    )


@cache
def _class_of(character: str) -> int:
    return _open()[1].index(character)
