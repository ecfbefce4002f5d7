"""Choice rules: where each vessel fishes next."""
