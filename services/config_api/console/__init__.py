"""The web console. Its pages call the same operations as the REST routes do."""
