"""What the pages, the routes and the commands read."""
