import json
from dataclasses import replace

import numpy as np

from tt3d.domain.rally import Match
from tt3d.files.result_file import write_result
from tt3d.simulation.match import simulate_match


def written(match, tmp_path):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    write_result(match, tmp_path / "result.json")
    return json.loads((tmp_path / "result.json").read_text("utf-8"), parse_constant=refuse)


def test_a_match_without_rallies(tmp_path):
    result = written(Match("馬龍", "a.mp4", "table-tennis", 3.0, ()), tmp_path)
    assert (result["format"], result["title"], result["rallies"]) == (1, "馬龍", [])


def test_the_promised_fields_with_null_for_unknown(tmp_path):
    match = simulate_match(1, seed=0, plan=[(3, "net")])
    truth = match.rallies[0]
    serve = replace(truth.strokes[0], speed_m_s=np.float32(5), topspin_rps=float("nan"))
    truth = replace(truth, strokes=(serve, *truth.strokes[1:]))
    [rally] = written(replace(match, rallies=(truth,)), tmp_path)["rallies"]

    assert (rally["start_s"], rally["end_s"]) == (truth.start_s, truth.end_s)
    assert rally["winner"] == "receiver"
    assert [stroke["outcome"] for stroke in rally["strokes"]] == ["in", "in", "net"]
    expected = {
        "hit_s": serve.hit_s,
        "player": "A",
        "speed_m_s": 5.0,
        "topspin_rps": None,
        "sidespin_rps": serve.sidespin_rps,
        "bounces": [{"t_s": b.t_s, "x_m": b.x_m, "y_m": b.y_m} for b in serve.bounces],
    }
    assert {name: rally["strokes"][0][name] for name in expected} == expected
    assert rally["frames_s"] == truth.frames_s.tolist()
    assert rally["ball_m"][0] == [None, None, None]
    np.testing.assert_allclose(np.array(rally["ball_m"], float), truth.ball_m, atol=1e-4)
    for player, motion in zip(rally["players"], truth.players, strict=True):
        assert player["name"] == motion.name
        np.testing.assert_allclose(player["joints_m"], motion.joints_m, atol=1e-3)
