"""Polls field devices, and owns a module for each."""
