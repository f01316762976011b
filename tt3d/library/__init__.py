"""The matches that a user has analysed. `Library` is the one way in.

`storage` keeps what each analysis saw, and `annotations` what the user said. `queue` holds the
analyses that wait or run, and `queries` answers the pages, the routes and the commands.
"""
