"""Flow records, duration curves, and their transfer to ungauged rivers."""
