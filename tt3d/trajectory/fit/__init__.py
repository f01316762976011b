"""One robust least-squares fit of all the flights of a rally."""
