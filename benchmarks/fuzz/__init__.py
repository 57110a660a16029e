"""Coverage-guided fuzzing of our parsers."""
