"""`tt3d serve`."""

from argparse import Namespace

from tt3d.jobs.runner import Settings
from tt3d.jobs.worker import WorkerConfig
from tt3d.library.library import Library
from tt3d.web.server.desktop import has_desktop
from tt3d.web.server.site import Site
from tt3d.web.server.startup import serve


def run(args: Namespace) -> int:
    library = Library(args.store)
    library.jobs.waiting()  # A library that cannot be opened is refused before anything starts.
    if not args.no_demo:
        library.jobs.offer_demo()
    root = library.store.folders.root
    site = Site.of(root, args.host, args.allowed_host)
    # Every server that others can reach has a password.
    settings = Settings(args.allow_private_urls, args.cookies, is_personal=site.password is None)
    config = WorkerConfig(root, settings, args.workers)
    serve(site, args.port, config, opens_browser=has_desktop() and not args.no_browser)
    return 0
