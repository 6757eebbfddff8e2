"""Argument checks, optional packages, progress, Ctrl-C and executors. It imports no other layer."""
