from tests.library.conftest import library, truth
from tests.web.conftest import played

__all__ = ["library", "played", "truth"]
