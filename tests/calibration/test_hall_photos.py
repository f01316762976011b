import pytest

from benchmarks.accuracy.hall_tables import photo_camera, verdict
from training.table.pictures import hall_photos


@pytest.fixture(scope="module")
def held_out(data):
    return hall_photos(data, held_out=True)


def test_no_hall_is_both_trained_on_and_held_out(data, held_out):
    rows = (data / "hall-photos" / "sources.csv").read_text().splitlines()
    halls = dict(row.split(",")[:2] for row in rows)
    aside = {halls[photo.name] for photo in held_out}
    assert not aside & {halls[photo.name] for photo in hall_photos(data, held_out=False)}
    assert len(aside) / len(set(halls.values())) == pytest.approx(1 / 3, abs=0.02)


def test_photos_of_unseen_halls_get_a_right_camera(data, held_out):
    photos = [photo for photo in held_out if photo.name.startswith("tables/")]
    verdicts = [verdict(photo, photo_camera(data, photo)) for photo in photos]
    assert verdicts.count("right") >= 0.85 * len(photos)


def test_unseen_halls_with_no_table_get_no_camera(data, held_out):
    photos = [photo for photo in held_out if photo.name.startswith("no-table/")][::4]
    assert [photo_camera(data, photo) for photo in photos] == [None] * 5
