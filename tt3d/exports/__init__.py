"""Tables, scenes, pages and films made from the library."""
