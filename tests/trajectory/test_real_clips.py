"""Real clips that do not run at life's speed, from the video on."""

import pytest

import tt3d


@pytest.mark.slow
@pytest.mark.parametrize(
    ("clip", "time_scale", "outcomes"),
    [
        ("broadcast/receive-into-the-net", 1.2, ["in", "net"]),
        ("club/club-oblique-slowed", 5.0, [*5 * ["in"], "out"]),
    ],
)
def test_a_slowed_clip_gives_its_rally_and_says_so(data, clip, time_scale, outcomes):
    match = tt3d.analyse(data / f"{clip}.mp4", players=False)
    (rally,) = match.rallies
    assert rally.time_scale == pytest.approx(time_scale)
    assert [stroke.outcome for stroke in rally.strokes] == outcomes
    assert any(f"{time_scale:g} times slower" in warning for warning in match.warnings)
