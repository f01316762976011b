"""`tt3d calibrate`."""

from argparse import Namespace
from pathlib import Path

from tt3d.commands.batch import convert_each
from tt3d.domain.sport import get_sport
from tt3d.files.camera_file import write_camera
from tt3d.pipeline.survey import calibrate


def run(args: Namespace) -> int:
    def convert(path: Path, target: Path) -> None:
        write_camera(calibrate(path, get_sport(args.sport)), target)

    return convert_each(args.files, args.out, ".yaml", convert)
