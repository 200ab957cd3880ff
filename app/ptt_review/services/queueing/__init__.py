"""Jobs as rows: queueing them, following them, and the lease under which a worker runs one."""
