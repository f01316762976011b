import pytest
from yt_dlp import YoutubeDL

from tt3d.sources.download import _options
from tt3d.sources.formats import poor_copy_warning


def copy(name, height=None, fps=None, **more):
    size = {"height": height, "width": height and height * 16 // 9}
    return {"format_id": name, "url": f"http://a.test/{name}.mp4", "fps": fps, **size, **more}


SILENT = {"vcodec": "avc1.64", "acodec": "none"}
SOUND = copy("sound", vcodec="none", acodec="mp4a.40.2")


@pytest.mark.parametrize(
    ("offered", "chosen"),
    [
        ([copy("360", 360), copy("1080", 1080)], "1080"),
        ([copy("360", 360), copy("480", 480)], "480"),
        ([copy("720", 720), copy("1080", 1080), copy("2160", 2160)], "720"),
        ([copy("720-30", 720, 30), copy("1080-60", 1080, 60), copy("4k", 2160, 60)], "1080-60"),
        ([copy("720-50", 720, 50), copy("1080-60", 1080, 60)], "720-50"),
        ([copy("360-60", 360, 60), copy("1080-30", 1080, 30)], "1080-30"),
        ([copy("360", 360), copy("source", quality=1)], "source"),
        ([copy("360", 360), copy("file", format_note="Original")], "file"),
        ([copy("360", 360, tbr=500), copy("large", tbr=9000)], "large"),
        ([copy("720", 720), copy("source")], "720"),
        ([copy("480", 480), copy("unknown")], "480"),
        ([copy("tall-360", 640, width=360), copy("tall-720", 1280, width=720)], "tall-720"),
        ([copy("av1", 720, vcodec="av01.0"), copy("h264", 720, vcodec="avc1.64")], "h264"),
        ([copy("720", 720, **SILENT), copy("360", 360), SOUND], "720+sound"),
        ([copy("720", 720, **SILENT)], "720"),
        ([copy("360", 360), copy("other-program", 720, protocol="rtmp")], "360"),
    ],
)
def test_the_smallest_copy_that_is_good_enough_is_chosen(tmp_path, offered, chosen):
    """By yt-dlp itself, with our options. Nothing is fetched."""
    info = {"id": "1", "title": "", "extractor": "test", "formats": [dict(o) for o in offered]}
    with YoutubeDL(_options(tmp_path, None)) as downloader:
        assert downloader.process_video_result(info, download=False)["format_id"] == chosen


def test_only_a_poor_copy_is_warned_of():
    assert poor_copy_warning(1280, 720, 25) is poor_copy_warning(480, 854, 30) is None
    assert "640 x 360" in poor_copy_warning(640, 360, 60)
    assert "15 frames" in poor_copy_warning(1280, 720, 15)
