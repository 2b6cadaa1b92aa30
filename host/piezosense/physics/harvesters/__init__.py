"""One module for each harvester that `simulate` offers."""
