"""The 17 COCO joints, in the order of `PlayerMotion.joints_m`, and the bones between them."""

from enum import IntEnum


class Joint(IntEnum):
    """A joint's row. Left and right are the player's own."""

    NOSE = 0
    LEFT_EYE = 1
    RIGHT_EYE = 2
    LEFT_EAR = 3
    RIGHT_EAR = 4
    LEFT_SHOULDER = 5
    RIGHT_SHOULDER = 6
    LEFT_ELBOW = 7
    RIGHT_ELBOW = 8
    LEFT_WRIST = 9
    RIGHT_WRIST = 10
    LEFT_HIP = 11
    RIGHT_HIP = 12
    LEFT_KNEE = 13
    RIGHT_KNEE = 14
    LEFT_ANKLE = 15
    RIGHT_ANKLE = 16


# Each pair is (left, right), as a list so that it indexes an array.
EARS = [Joint.LEFT_EAR, Joint.RIGHT_EAR]
SHOULDERS = [Joint.LEFT_SHOULDER, Joint.RIGHT_SHOULDER]
ELBOWS = [Joint.LEFT_ELBOW, Joint.RIGHT_ELBOW]
WRISTS = [Joint.LEFT_WRIST, Joint.RIGHT_WRIST]
HIPS = [Joint.LEFT_HIP, Joint.RIGHT_HIP]
KNEES = [Joint.LEFT_KNEE, Joint.RIGHT_KNEE]
ANKLES = [Joint.LEFT_ANKLE, Joint.RIGHT_ANKLE]

MIRRORED = [0, 2, 1, 4, 3, 6, 5, 8, 7, 10, 9, 12, 11, 14, 13, 16, 15]
"""The rows with left and right swapped."""

BONES: tuple[tuple[int, int], ...] = tuple(
    (int(start), int(end))
    for start, end in (
        *((Joint.NOSE, ear) for ear in EARS),
        *zip(EARS, SHOULDERS, strict=True),
        SHOULDERS,
        HIPS,
        *zip(SHOULDERS, HIPS, strict=True),
        *zip(SHOULDERS, ELBOWS, strict=True),
        *zip(ELBOWS, WRISTS, strict=True),
        *zip(HIPS, KNEES, strict=True),
        *zip(KNEES, ANKLES, strict=True),
    )
)
"""The lines to draw, as pairs of rows."""

PLANTED_ANKLE_M = 0.1
"""The ankle's height above the floor when the foot is down, as in the paper."""
