"""A closed-loop cardio-respiratory simulator and its sensitivity screening."""
