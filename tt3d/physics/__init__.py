"""Says how a ball flies and bounces, once in CasADi for the solvers and for plain numbers.

`profiles.profile_of` gives a sport's ball and priors, and `flying.fly` follows a launched ball.
"""
