"""The parts that every method builds on: pair criteria, their sums, annealing and swaps."""
