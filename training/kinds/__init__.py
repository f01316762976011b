"""The model that names the kinds of stroke, and its labelled strokes."""
