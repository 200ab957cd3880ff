"""What a user can do. Each service checks permission and owns its transaction."""
