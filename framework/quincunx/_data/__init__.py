"""Factors, spaces, domains, designs and the structures that designs promise."""
