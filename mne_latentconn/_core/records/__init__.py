"""The plain data that results are made of, and the file that holds them."""
