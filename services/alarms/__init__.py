"""Watches tags and the controller itself, keeps the journal of alarms, and tells people."""
