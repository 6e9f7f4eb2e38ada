"""The brain that turns in a browser. Python chooses what is shown, and the scripts draw it."""
