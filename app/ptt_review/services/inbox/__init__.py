"""The watched folder from which nights are imported. Nothing in it is ever changed."""
