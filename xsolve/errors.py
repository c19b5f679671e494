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


class CertificateError(Exception):
    """A certificate is malformed, or a step does not follow. `line` is its first wrong line."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}" if self.line else self.cause


class OptionError(ValueError):
    """An option is unknown, has a wrong value, or does not go with another."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")
        self.name, self.cause = name, cause

    def __reduce__(self) -> tuple[object, ...]:
        # By default, unpickling would pass the whole message as the only argument.
        return type(self), (self.name, self.cause), self.__dict__


class HeuristicError(RuntimeError):
    """A user's own heuristic has raised an exception, which is this one's `__cause__`."""

    @staticmethod
    def of(name: str, error: BaseException) -> "HeuristicError":
        wrapped = HeuristicError(f"the heuristic {name} raised {type(error).__name__}: {error}")
        wrapped.__cause__ = error
        return wrapped


def refuse_interpreted(instance: object) -> None:
    """For a compiled base class, whose C methods a plain Python subclass cannot override."""
    if hasattr(instance, "__dict__"):  # an instance of a compiled class has none
        raise TypeError(
            f"{type(instance).__name__} is not compiled, so xsolve would never call its methods."
            " Make it a cython.cclass or, for a heuristic in Python, subclass xsolve.Heuristic."
        )
