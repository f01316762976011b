"""Serves the app: start-up, who may do what, and the routes beside the pages."""
