import pytest

from tests.video.footage import write
from tt3d.domain.errors import InputError, LimitError, SourceError
from tt3d.sources.limits import Limits
from tt3d.sources.source import fetch, parse_source, parse_url
from tt3d.video.decoding import Video

ID = "aB3_x-9KlmQ"
BILIBILI = "bilibili.com/video/BV1ab411c7de"
DRIVE = "drive.google.com"
DROPBOX = "dropbox.com/scl/fi/ab12/final.mp4"


@pytest.mark.parametrize(
    ("text", "start_s"),
    [
        (f"https://www.youtube.com/watch?v={ID}", None),
        (f"  youtube.com/watch?v={ID}&list=PL12&index=4 \n", None),
        (f"HTTP://M.YouTube.com/watch?feature=share&v={ID}&t=1h2m3s", 3723),
        (f"https://youtu.be/{ID}?si=abc&t=90", 90),
        (f"youtu.be/ {ID}", None),
        (f"<https://www.youtube.com/shorts/{ID}>", None),
        (f"https:// www.youtube.com/live/{ID}?t=75s", 75),
        (f"//www.youtube-nocookie.com/embed/{ID}?start=30", 30),
        (f"https://www.youtube.com/watch?v={ID}#t=1:30", 90),
        (f"https://www.youtube.com/watch?v={ID}\u00a0&t=soon", None),
        (f"Watch \u201cThe final\u201d on YouTube: https://youtu.be/{ID}?t=5.", 5),
        (f"The final\nhttps://youtu.be/{ID}\nSent from my phone", None),
        (f"https://youtu.be/{ID} is the final", None),
    ],
)
def test_spellings_of_a_youtube_link_are_one_video(text, start_s):
    source = parse_source(text)

    assert source.location == f"https://www.youtube.com/watch?v={ID}"
    assert (source.key, source.stem, source.start_s) == (f"youtube-{ID}", ID, start_s)


@pytest.mark.parametrize(
    ("first", "second", "start_s"),
    [
        ("https://a.test/the%20final.mp4", "A.test:443/the final.mp4#t=12.5,20", 12.5),
        ("https://a.test/v.mp4?a=1&b=2", "http://www.a.test/v.mp4?b=2&utm_source=x&a=1&t=7", 7),
        ("https://a.test/watch?v=1", "a.test/watch/?v=1&t=2", 2),
        ("https://vimeo.com/123", "player.vimeo.com/video/123#t=1m", 60),
        (f"https://www.{BILIBILI}/?p=1", f"m.{BILIBILI}?spm_id_from=3.1&vd_source=ab&t=754", 754),
        (
            f"{BILIBILI}?p=2",
            f"\u3010\u51b3\u8d5b\u3011https://{BILIBILI}/?p=2&t=7.5\uff0c\u770b",
            7.5,
        ),
        (f"{DRIVE}/file/d/{'a' * 28}/view?usp=sharing", f"{DRIVE}/open?id={'a' * 28}", None),
        (f"{DROPBOX}?rlkey=k&st=one&dl=0", f"www.{DROPBOX}?rlkey=k&st=two&dl=1", None),
    ],
)
def test_spellings_of_other_links_are_one_video(first, second, start_s):
    assert parse_url(first).key == parse_url(second).key
    assert parse_url(second).start_s == start_s


def test_different_videos_have_different_keys():
    paths = ["v.mp4", "V.mp4", "v.mp4?id=2", "topic?t=1", "topic?t=2", "#/1", "#/2"]
    links = [f"a.test/{path}" for path in paths] + ["a.test:81/v.mp4", "b.test/v.mp4"]
    links += [f"youtu.be/{ID}", f"youtube.com.a.test/watch?v={ID}", f"a.test/youtu.be/{ID}"]

    links += [BILIBILI, f"{BILIBILI}?p=2", DROPBOX, DROPBOX.replace("ab12", "ab13")]

    assert len({parse_url(link).key for link in links}) == len(links)
    assert parse_url("a.test/topic?t=1").start_s is None


@pytest.mark.parametrize(
    "text",
    ["", "a match", "a.mp4", "/videos/a.mp4", "../a.mp4", "file:///a.mp4", "ftp://a.test/a.mp4",
     "ytsearch:final", "http://", "http://a.test:port/", "C:\\videos\\a.mp4"],
)  # fmt: skip
def test_the_web_form_takes_only_web_links(text):
    with pytest.raises(SourceError, match="not a web link"):
        parse_url(text)


@pytest.mark.parametrize(
    "link", ["share.icloud.com/photos/0ab", "photos.app.goo.gl/ab", "https://1drv.ms/v/s!Ab"]
)
def test_a_link_that_no_program_can_follow_says_what_to_do(link):
    with pytest.raises(SourceError, match="download the file first"):
        parse_url(link)


def test_a_text_with_two_links_is_not_guessed_at():
    with pytest.raises(SourceError, match="several links"):
        parse_url("See https://a.test/1.mp4 or https://a.test/2.mp4")


def test_a_links_stem_is_a_plain_file_name():
    assert parse_url("a.test/x/..%2F..%2Fa%3Ab%00.mp4").stem == "a_b_"
    assert parse_url("a.test/x/%2E%2E").stem == "video"
    assert parse_url(DROPBOX).stem == "final"


def test_a_files_key_is_its_content(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "club.night").mkdir()
    contents = {"a #1.MP4": b"one", "club.night/b.mp4": b"one", "c.mp4": b"two"}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    first, copy, other = map(parse_source, contents)

    assert first.key == copy.key != other.key
    assert parse_source((tmp_path / "a #1.MP4").as_uri()) == first
    fetched = fetch(first, tmp_path / "unused", allow_private=False, limits=Limits())
    assert (fetched.path, fetched.title) == (tmp_path / "a #1.MP4", "a #1")
    for missing in ("d.mp4", "club.night/d.mp4"):
        with pytest.raises(SourceError, match="no file"):
            parse_source(missing)
    with pytest.raises(SourceError, match="folder"):
        parse_source("club.night")


@pytest.mark.parametrize(
    ("name", "value"),
    [("TT3D_MAX_GB", "0.000001"), ("TT3D_MAX_HOURS", "0.0002"), ("TT3D_MAX_SIDE", "300")],
)
def test_each_limit_is_set_by_the_variable_that_its_refusal_names(
    tmp_path, monkeypatch, name, value
):
    video = Video(write(tmp_path / "a.mp4"))
    Limits.from_environment().check(video)
    monkeypatch.setenv(name, value)

    with pytest.raises(LimitError, match=name):
        Limits.from_environment().check(video)


def test_default_limits_allow_real_use_and_a_bad_setting_is_named(monkeypatch):
    limits = Limits()
    limits.check_size(8 * 2**30)
    limits.check_length(4 * 3600)
    limits.check_picture(3840, 2160)
    with pytest.raises(LimitError, match="queue is full"):
        limits.check_queue(limits.queue_jobs)

    monkeypatch.setenv("TT3D_MAX_QUEUE", "many")
    with pytest.raises(InputError, match="TT3D_MAX_QUEUE is 'many'"):
        Limits.from_environment()
