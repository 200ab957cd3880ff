"""The cardio-respiratory model for users: simulations, their export, and screenings."""
