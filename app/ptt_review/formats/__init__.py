"""Files in and out: recordings, channel roles, scorings and exports."""
