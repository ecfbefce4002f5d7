"""Samplers: the agents through which a regulator learns about the fish."""
