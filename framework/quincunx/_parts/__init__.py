"""The protocols of a search's parts, and the way from a name to a part."""
