"""Figures, tables and sentences for the book."""
