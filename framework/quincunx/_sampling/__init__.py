"""Random starts: Latin hypercubes, candidates in a domain, and runs added to a design."""
