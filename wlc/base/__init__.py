"""Errors, notes, files, the cache and parallel work."""
