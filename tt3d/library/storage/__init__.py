"""This folder keeps the database and the files of a library whole, whatever stops a process."""
