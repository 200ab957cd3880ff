"""The cardio-respiratory model for users: simulations, fits and rankings."""
