"""Checks of a fitted PONL against data."""
