"""Nowcasts of a stored plant: its frames, their fits, the replies and their backtests."""
