"""How a ball flies and bounces, written once in CasADi for the solvers and for plain numbers."""
