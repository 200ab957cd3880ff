"""A night's report as a PDF. The server, the command line and Python all make this one."""
