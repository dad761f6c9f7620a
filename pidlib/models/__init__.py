"""Processes, controllers and the named plants of the book."""
