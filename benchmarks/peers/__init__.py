"""The footing in other codes. Each `run` gives its seconds and `below.p` at t = 5 s."""
