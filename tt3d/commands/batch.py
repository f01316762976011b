"""For commands with many inputs: names for the outputs, and going on past a failure."""

import logging
import sys
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from tqdm import tqdm

from tt3d.domain.errors import InputError, TT3DError
from tt3d.library.storage.folders import replacing


def distinct_stems(stems: Sequence[str]) -> list[str]:
    """The second and later of one stem get -2, -3 and so on, on any file system's idea of case."""
    asked = {stem.casefold() for stem in stems}
    given: dict[str, str] = {}
    for stem in stems:
        if stem.casefold() in given:
            others = (f"{stem}-{number}" for number in count(2))
            stem = next(s for s in others if s.casefold() not in asked | given.keys())
        given[stem.casefold()] = stem
    return list(given.values())


def progress_bar(total: float, layout: str) -> tqdm:
    """On standard error, and only if that is a terminal."""
    return tqdm(total=total, bar_format=layout, disable=None, leave=False, dynamic_ncols=True)


def say(text: str) -> None:
    """A line of the result, above the progress bar."""
    tqdm.write(text, file=sys.stdout)
    sys.stdout.flush()


def warn(subject: object, message: object) -> None:
    """A reader's message may name its file too, which is then said only once."""
    text = str(message).removeprefix(f"{subject}: ").replace(f"read {subject}: ", "read it: ")
    tqdm.write(f"{subject}: {text}", file=sys.stderr)


def convert_each(
    inputs: Sequence[Path], out: Path, suffix: str, convert: Callable[[Path, Path], None]
) -> int:
    """Makes `out/<stem><suffix>` from each input. The exit code is 1 if any failed."""
    out.mkdir(parents=True, exist_ok=True)
    originals = {path.resolve(): path for path in inputs}
    stems = distinct_stems([path.stem for path in originals.values()])
    failures = 0
    with progress_bar(len(stems), "{n}/{total} |{bar}| {remaining} left") as bar:
        for path, stem in zip(originals.values(), stems, strict=True):
            target = out / f"{stem}{suffix}"
            try:
                if target.resolve() in originals:
                    raise InputError("The result would replace an input. Choose another --out.")
                with replacing(target) as draft:
                    convert(path, draft)
                say(str(target))
            except Exception as error:
                if not isinstance(error, TT3DError | OSError):
                    logging.getLogger(__name__).exception("TT3D met an error of its own")
                warn(path, error)
                failures += 1
            bar.update()
    return 1 if failures else 0
