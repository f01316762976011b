"""The reconstruction of Gossard, Ziegler and Zell (2025), bounce by bounce."""
