"""How fast a rule answers, and how well rules and programs keep their periods."""
