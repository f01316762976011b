"""Fetches BlazePose's two networks, once, out of the mediapipe wheel (Apache-2.0)."""

from pathlib import Path

from tt3d.files.wheels import PinnedWheel, Progress, fetch_files

DETECTOR = "pose_detection.tflite"
LANDMARKER = "pose_landmark_full.tflite"

_WHEEL = PinnedWheel(
    title="The pose networks",
    folder="blazepose-0.10.21",
    file_name="mediapipe-0.10.21-cp311-cp311-manylinux_2_28_x86_64.whl",
    size_bytes=35_622_638,
    sha256="05dc4a9e593655a79558d05d6227d31018c2537a4bd3362b51e230cf22aecfe3",
    files_sha256={
        DETECTOR: "9ba9dd3d42efaaba86b4ff0122b06f29c4122e756b329d89dca1e297fd8f866c",
        LANDMARKER: "e9a5c5cb17f736fafd4c2ec1da3b3d331d6edbe8a0d32395855aeb2cdfd64b9f",
    },
)


def fetch_weights(progress: Progress | None = None) -> Path:
    """The folder in the user's cache that holds both networks, downloaded if need be."""
    return fetch_files(_WHEEL, progress)
