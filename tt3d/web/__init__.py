"""This folder is the app. `server.startup.serve` starts it, and `views` draws its pages."""
