"""What Mesa's own tools need of the model: seeds, a space, agents' steps and random state."""
