"""From runs to scores, statistics and ranked tables."""
