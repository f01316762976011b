import pytest

from benchmarks.fakes.analysis import write_video
from tt3d.library.library import Library
from tt3d.simulation.match import simulate_match


@pytest.fixture(scope="package")
def stored(tmp_path_factory):
    """A library, and the ids of its two simulated matches, whose players have names."""
    folder = tmp_path_factory.mktemp("released")
    library, clip = Library(folder / "library"), write_video(folder / "clip.mp4", rallies=1)
    ids = []
    for title, names in (("Final", ("Ito", "Boll")), ("Friendly", ("Sun", "Ito"))):
        match = simulate_match(4, seed=len(ids), size=(320, 180))
        ids.append(library.matches.add(match, [clip] * len(match.rallies), clip))
        library.matches.rename(ids[-1], title)
        library.corrections.name_players(ids[-1], dict(zip("AB", names, strict=True)))
    return library, *ids
