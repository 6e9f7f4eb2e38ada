"""A vector autoregression with hidden common input (Gómez, Gheshlaghi Azar and Kappen, 2016)."""
