"""Three small plugins: an optimizer, a kind of factor and a table format."""
