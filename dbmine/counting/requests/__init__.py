"""What a miner can ask to have counted: sets of items, and ranges of pairs."""
