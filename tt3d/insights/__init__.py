"""This folder finds habits and strengths in the table that `plays.read_plays` reads."""
