"""Running a simulator, and keeping its results safe."""
