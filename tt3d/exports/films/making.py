"""Makes a planned film, one frame at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path

from av import VideoFrame

from tt3d.exports.films.composing import Composer, film_layout
from tt3d.exports.films.encoding import Encoder, open_film
from tt3d.exports.films.footage import Footage, Take
from tt3d.exports.films.plan import Film
from tt3d.library.library import Library

THREADS = 3
"""Of the encoder. Decoding and drawing take one more, and each further one costs memory."""


def make_film(
    library: Library,
    film: Film,
    path: Path,
    report: Callable[[float], None] = lambda _: None,
    threads: int = THREADS,
) -> None:
    """`report` is given the share that is done, after every frame."""
    record, footage = library.matches.get(film.match_id), Footage(library, film)
    layout = film_layout(footage.size, film.options)
    counts = [footage.frame_count(cut) for cut in film.cuts]
    done, total = 0, sum(counts)

    def pictures(take: Take) -> Iterator[VideoFrame]:
        nonlocal done
        composer = None
        if film.options.is_drawn:
            stored = library.rallies.at(record.id, take.cut.at_s)
            composer = Composer(library, record, stored, film.options, layout)
        for t_s, frame in take.frames:
            if composer:
                yield VideoFrame.from_ndarray(composer.draw(frame.bgr, t_s), "bgr24")
            else:
                yield getattr(frame, "yuv", None) or VideoFrame.from_ndarray(frame.bgr, "bgr24")
            done += 1
            report(done / total)

    title = f"{record.title} (simulated)" if record.is_simulated else record.title
    with open_film(str(path), title) as file:
        encoder = Encoder(file, layout.size, footage.rate, threads)
        encoder.set_chapters([cut.title for cut in film.cuts], counts)
        for take in footage.takes():
            encoder.add_cut(pictures(take), take.sound)
        encoder.finish()
