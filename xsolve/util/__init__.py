"""Helpers that know nothing of constraints."""
