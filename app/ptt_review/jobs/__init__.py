"""Running services in the background, in local processes or through Celery."""
