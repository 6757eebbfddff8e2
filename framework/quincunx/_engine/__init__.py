"""The compiled core: states, pair criteria, swaps and the search loop."""
