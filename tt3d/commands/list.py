"""`tt3d list`."""

from argparse import Namespace

from tt3d.library.library import Library


def run(args: Namespace) -> int:
    for record in Library(args.store).matches.search():
        state = (
            "outdated" if record.is_outdated and record.job.state == "done" else record.job.state
        )
        print(record.id, state, record.rally_count, record.title, sep="\t")
    return 0
