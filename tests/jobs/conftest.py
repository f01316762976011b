from tests.library.conftest import bench, crew, library, truth

__all__ = ["bench", "crew", "library", "truth"]
