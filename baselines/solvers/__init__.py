"""Offline searches, which know the whole instance."""
