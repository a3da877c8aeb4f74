"""Rules that add curves, fouling points, sections, signals and a profile to bare track."""
