"""Fish: classes, recruitment, movement, harvest and the equilibrium they imply."""
