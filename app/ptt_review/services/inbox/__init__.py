"""The watched folder from which nights are taken. Nothing in it is ever changed."""
