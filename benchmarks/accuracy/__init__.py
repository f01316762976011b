"""Results against labels, measured flights and simulated truth."""
