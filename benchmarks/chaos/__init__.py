"""Writers on every face, and a plant at work, under random kills, freezes, swaps and noise."""
