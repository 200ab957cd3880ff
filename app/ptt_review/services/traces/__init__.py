"""The viewer's traces of a stored night, and the lab's montages."""
