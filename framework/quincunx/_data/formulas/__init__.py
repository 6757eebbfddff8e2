"""Rules and derived columns: text that is parsed, given a meaning in a space, and worked out."""
