"""The I/O cards: their types and the bytes that they speak."""
