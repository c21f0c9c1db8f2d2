"""market-game: who bids alike, who has market power, and how each will bid."""
