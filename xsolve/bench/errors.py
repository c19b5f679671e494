"""What stops a campaign, as opposed to one of its runs."""


class BenchError(Exception):
    """Something that the user must put right: a path, a configuration, a missing tool."""
