"""The stages in order, with the spans that they work on and the progress that they report."""
