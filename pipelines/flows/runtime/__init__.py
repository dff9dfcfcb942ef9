"""The processes behind a run: the Prefect server, the schedule and the workers."""
