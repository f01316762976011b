"""The public surface of commit b4790c2, as plain data. Nothing here is ever changed or removed."""

NAMES = "analyse TT3DError Match Rally Stroke Bounce PlayerMotion"
ANALYSE_DEFAULTS = {
    "sport": "table-tennis",
    "method": "rally",
    "start_s": None,
    "end_s": None,
    "players": True,
    "pose_model": None,
}
FIELDS = {
    "Match": "title source sport duration_s rallies warnings",
    "Rally": "start_s end_s strokes winner is_let players frames_s ball_m ball_sd_m spin_rad_s",
    "Stroke": """hit_s hit_m player end is_serve hand speed_m_s topspin_rps sidespin_rps
        topspin_sd_rps sidespin_sd_rps spin_class net_clearance_m peak_height_m bounces landing
        outcome""",
    "Bounce": "t_s x_m y_m",
    "PlayerMotion": "name end playing_hand ground_covered_m joints_m",
}

# FILE stands for a file that exists.
COMMAND_LINES = (
    "serve",
    """serve --host 0.0.0.0 --port 0 --store d --allow-private-urls --allowed-host a
        --allowed-host b --no-demo --workers 1 --cookies FILE""",
    "analyse a.mp4",
    """analyse a.mp4 b.mp4 --out d --store d --sport tennis --method paper --start 1:30
        --end 1:02:03 --no-players --pose-model FILE --again --scheduler tcp://127.0.0.1:1
        --workers 2 --cookies FILE""",
    "analyse a.mp4 --sport table-tennis --method rally --start 90",
    "analyse a.mp4 --sport tennis-clay",
    "analyse a.mp4 --sport tennis-grass",
    "list",
    "list --store d",
    "export --out d",
    "export a b --out d --store d --format csv parquet json mp4 glb html --rally 1 --rally 2",
    "calibrate a.jpg b.mp4 --out d --sport tennis",
    "lift a.csv b.csv --camera c.yaml --out d --method paper --sport tennis --fps 25",
    "setup",
)

MATCH_FILES = "rallies.csv strokes.csv rallies.parquet strokes.parquet match.json"
RALLY_FILES = "clip.mp4 scene.glb rally.html"

# In their order: a script may read a column by its place.
COLUMNS = {
    "rallies": """match_id title is_simulated rally at_s start_s end_s duration_s strokes games_a
        games_b points_a points_b server server_side winner winner_side won_by winning_stroke is_let
        serve_spin serve_placement last_outcome top_speed_km_h top_spin_rps is_corrected""",
    "strokes": """match_id title is_simulated rally at_s stroke hit_s player side is_serve is_last
        phase hand speed_km_h spin_class topspin_rps sidespin_rps spin_rps topspin_sd_rps
        sidespin_sd_rps net_clearance_m peak_height_m touched_net distance_from_table_m landing_s
        landing_x_m landing_y_m zone_depth zone_across zone_wing placement outcome is_let won""",
}
LIFT_COLUMNS = "Timestamp X Y Z wx wy wz"
CAMERA_KEYS = "rvec tvec f w h"

RESULT_FIELDS = {
    "match": "format title source sport duration_s warnings is_simulated rallies",
    "rally": """start_s end_s winner strokes frames_s ball_m players spin_rad_s ball_sd_m cameras
        reprojection_px a_end score is_let""",
    "cameras": "rvec tvec f w h k1",
    "stroke": """hit_s player speed_m_s topspin_rps sidespin_rps outcome bounces hit_m velocity_m_s
        end slot is_serve spin_class topspin_sd_rps sidespin_sd_rps net_clearance_m touched_net
        peak_height_m hand distance_from_table_m""",
    "bounce": "t_s x_m y_m",
    "player": "name joints_m end slot playing_hand ground_covered_m",
}

_SPINS = ("topspin", "backspin", "heavy topspin", "heavy backspin", "sidespin", "no spin")
FILTERS = {
    "winner": ("A", "B"),
    "server": ("A", "B"),
    "serve": _SPINS,
    "length": ("1-2", "3-4", "5-8", "9+"),
    "ending": ("in", "net", "out", "let"),
    "order": ("longest", "fastest", "spinniest"),
    "zone": tuple(
        f"{depth}-{lane}"
        for depth in ("short", "medium", "long")
        for lane in ("left", "middle", "right")
    ),
    "hitter": ("A", "B"),
    "stroke": ("serve", "rally"),
    "spin": _SPINS,
    "point": ("won", "lost"),
}
CAMERAS = ("broadcast", "side", "top", "behind-a", "behind-b", "3_-2_2_0_0_0")
