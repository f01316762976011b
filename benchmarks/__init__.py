"""Accuracy and speed on a data folder. Run each as `python -m benchmarks.NAME`."""
