"""The bootstrap, and the refits and simulated samples on which it rests."""
