"""The manual, which the server makes from the Markdown files under ``docs/``."""
