"""This folder answers what the pages, the routes and the commands ask of a library."""
