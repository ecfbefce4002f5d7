"""Logbooks: reading and gridding real ones, writing simulated ones, and drafting from them."""
