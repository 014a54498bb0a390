"""`greedy` and `search` for shops, whose lots stay whole, so that a plan is a sequence of operations on each unit."""
