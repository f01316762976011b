"""The running score, inferred from the rules, the rallies and any scoreboard."""
