"""The instance as plain immutable data, and what each constraint means."""
