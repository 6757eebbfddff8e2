"""Scoring, optimising, generating and augmenting designs."""
