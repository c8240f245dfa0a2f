"""Tidy tables turned into a weekly panel."""
