"""The mortality model: its terms, its fit and what follows from a fit."""
