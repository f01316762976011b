"""`python -m tt3d`, the same as `tt3d`."""

import sys

from tt3d.cli import main

sys.exit(main())
