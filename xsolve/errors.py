"""What xsolve raises when it cannot take an instance or an option."""


class InstanceError(Exception):
    """The instance is invalid. `line` is its line in the file, or 0 if it has none."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}" if self.line else self.cause


class UnsupportedError(InstanceError):
    """The instance may be valid, but uses a form or a size that xsolve does not handle."""


class OptionError(ValueError):
    """An option is unknown, has a wrong value, or does not go with another."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")
        self.name, self.cause = name, cause

    def __reduce__(self) -> tuple[object, ...]:
        # By default, unpickling would pass the whole message as the only argument.
        return type(self), (self.name, self.cause), self.__dict__
