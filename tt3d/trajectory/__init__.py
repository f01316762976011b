"""Turns the ball in the picture into strokes and rallies in 3D.

`rallies.finding.find_rallies` takes the track of any stretch of video, and `lifting.lift` takes
that of one stroke or rally. Both run `search`, which finds the order of hits and bounces, and then
`fit`, which finds the flights. `time_scale` handles slow motion, and `strokes` reads the figures.
"""
