"""`tt3d calibrate`."""

from argparse import Namespace
from pathlib import Path

from tt3d.commands.batch import convert_each, warn
from tt3d.domain.sport import get_sport
from tt3d.files.camera_file import write_camera
from tt3d.pipeline.survey import calibrate, describe_stretch


def run(args: Namespace) -> int:
    def convert(path: Path, target: Path) -> None:
        camera, stretch = calibrate(path, get_sport(args.sport))
        write_camera(camera, target)
        if stretch:
            warn(path, describe_stretch(stretch, is_undone=False))

    return convert_each(args.files, args.out, ".yaml", convert)
