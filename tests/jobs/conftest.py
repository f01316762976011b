from tests.library.conftest import bench, executor, library, truth

__all__ = ["bench", "executor", "library", "truth"]
