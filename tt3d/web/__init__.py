"""The app: its server, its pages' parts and the rally player."""
