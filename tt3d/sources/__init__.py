"""Where a video comes from: files, links and downloads."""
