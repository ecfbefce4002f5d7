"""The manager's exercise."""
