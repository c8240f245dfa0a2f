"""Errors, files, the cache and parallel work."""
