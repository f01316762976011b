"""Stand-ins that benchmarks and tests share."""
