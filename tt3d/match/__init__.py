"""From rallies to a match: who won each point, who is who, and the score."""
