"""Camera files: YAML with OpenCV's `rvec` and `tvec`, `f`, `w`, `h`; optional `k1`, `cx`, `cy`."""

import re
from pathlib import Path

import numpy as np
import yaml

from tt3d.domain.camera import CENTRED, Camera
from tt3d.domain.errors import InputError
from tt3d.files.text import parse_number, read_text

_COUNTS = {"rvec": 3, "tvec": 3, "f": 1, "w": 1, "h": 1, "k1": 1, "cx": 1, "cy": 1}
_OPTIONAL = ("k1", "cx", "cy")
_NEEDS = "A camera file has rvec, tvec, f, w and h, one on each line, as in 'f: 1500.0'."
# No camera has a picture this small: it is "1.280" with a thousands mark, or a share.
_LEAST_PX = 16
_MOST_BYTES = 64_000
# A camera needs three levels. The parser takes time in the square of their number.
_MOST_NESTED = 20


def read_camera(path: Path) -> Camera:
    """Raises InputError, with the line and the value, for anything that is not a camera."""
    text = read_text(path, _MOST_BYTES).replace("\t", "  ")
    try:
        _check_nesting(text)
        return _camera(_fields(yaml.compose(text, yaml.SafeLoader)))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(f"{path} is not valid YAML{where}. {_NEEDS}") from error
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def write_camera(camera: Camera, path: Path) -> None:
    """`k1` is left out for a lens without distortion, and `cx` and `cy` for a centred one."""
    fields = {
        "rvec": np.ravel(camera.rvec).tolist(),
        "tvec": np.ravel(camera.tvec).tolist(),
        "f": float(camera.f),
        "w": int(camera.w),
        "h": int(camera.h),
    }
    if camera.k1:
        fields["k1"] = float(camera.k1)
    if camera.principal_offset_px != CENTRED:
        fields["cx"], fields["cy"] = camera.principal_px.tolist()
    text = yaml.safe_dump(fields, sort_keys=False, default_flow_style=None, width=200)
    Path(path).write_text(text, encoding="utf-8")


def _check_nesting(text: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > _MOST_NESTED:
            raise ValueError(f"its lists are nested too deeply. {_NEEDS}")


def _fields(root: yaml.Node | None) -> dict[str, list[float]]:
    # Nodes keep each value's spelling and line, which loading would lose: 0720 would be octal.
    fields: dict[str, list[float]] = {}
    for key, node in root.value if isinstance(root, yaml.MappingNode) else []:
        name, line = str(key.value).strip().lower(), key.start_mark.line + 1
        if name in fields:
            raise ValueError(f"line {line} gives {name} a second time. Keep one.")
        if name in _COUNTS:
            fields[name] = _numbers(name, node, line)
    if missing := [name for name in _COUNTS if name not in fields and name not in _OPTIONAL]:
        raise ValueError(f"it has no {', '.join(missing)}. {_NEEDS}")
    return fields


def _numbers(name: str, node: yaml.Node, line: int) -> list[float]:
    # OpenCV's column vectors are saved as lists of one-number lists.
    items = [leaf for item in _items(node) for leaf in _items(item)]
    if len(items) != _COUNTS[name] or not all(isinstance(i, yaml.ScalarNode) for i in items):
        wanted = "three numbers, as in [0.1, 0.2, 0.3]" if _COUNTS[name] > 1 else "one number"
        raise ValueError(f"{name} on line {line} must be {wanted}.")
    return [_number(name, item.value, line) for item in items]


def _items(node: yaml.Node) -> list[yaml.Node]:
    return node.value if isinstance(node, yaml.SequenceNode) else [node]


def _number(name: str, text: str, line: int) -> float:
    try:
        if re.search("[, ']", text.strip()):
            raise ValueError(text)
        return parse_number(text)
    except ValueError:
        raise ValueError(
            f"{name} on line {line} is {text!r}. Write a plain number with a decimal point."
        ) from None


def _camera(fields: dict[str, list[float]]) -> Camera:
    (f,), (w,), (h,), (k1,) = fields["f"], fields["w"], fields["h"], fields.get("k1", [0.0])
    for name, pixels in {"f": f, "w": w, "h": h}.items():
        if pixels < _LEAST_PX or (name != "f" and not pixels.is_integer()):
            raise ValueError(f"{name} is {pixels:g}, which is not a size in pixels.")
    (cx,), (cy,) = fields.get("cx", [w / 2]), fields.get("cy", [h / 2])
    pose = np.array(fields["rvec"]), np.array(fields["tvec"])
    return Camera(*pose, f, int(w), int(h), k1, (cx - w / 2, cy - h / 2))
