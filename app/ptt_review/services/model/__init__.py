"""The cardio-respiratory model beside stored nights, and screenings as jobs."""
