"""The map: its frame, its graph of sea cells and the real coastline."""
