"""Simulated broadcasts and drills with known truth, for the benchmarks and the tests."""
