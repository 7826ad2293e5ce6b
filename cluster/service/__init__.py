"""The job service, which lives in the scheduler and owns the store."""
