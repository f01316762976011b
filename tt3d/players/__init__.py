"""Finds the players of a rally, and stands them in the world as 3D skeletons.

`reconstruction.add_players` is the entry. It follows people through the frames (`tracking`,
`looking`), picks the players among them (`teams`), and fits their joints (`placement`).
"""
