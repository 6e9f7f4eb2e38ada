"""Finding and reading what users name: recordings, BIDS data sets, lists and montages."""
