"""Comparing policies on traces."""
