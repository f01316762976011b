"""Scripts that make the models in assets/. They need the `train` extra."""
