"""Writers on all four faces, under random kills, freezes, swaps and noise."""
