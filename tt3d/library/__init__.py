"""The matches that a user has analysed, as they are stored: rows, files and corrections."""
