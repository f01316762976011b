"""How much slower than life a video runs, from how its ball falls."""
