"""The players as 3D skeletons in the world, and what they tell a coach."""
