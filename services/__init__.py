"""The services. Each talks to the twin, and to no other service."""
