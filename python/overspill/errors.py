"""What a job can raise. A wrong argument or an unreadable file raises Python's own exceptions."""

from typing import Any


class JobError(Exception):
    """A job did not finish. The context can still be used."""


class TaskError(JobError):
    """Code in a worker raised an exception. The text has its traceback.

    Where Python allows it, this is also an instance of that exception's class, so that
    `except KeyError` works as it would without workers.
    """

    def __init__(self, text: str, original: BaseException | None = None) -> None:
        Exception.__init__(self, text)
        self._text = text
        #: A copy of the exception in the worker, if it could be pickled.
        self.original = original

    def __str__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        return TaskError.of, (self._text, self.original)

    @staticmethod
    def of(text: str, original: BaseException | None) -> "TaskError":
        """The error for `original`, with its class, arguments and attributes where possible."""
        # A `StopIteration` would end a loop, and a `SyntaxError` is printed without its text.
        if not isinstance(original, Exception) or isinstance(original, StopIteration | SyntaxError):
            return TaskError(text, original)
        try:
            both: Any = type("TaskError", (TaskError, type(original)), {"__module__": __name__})
            error: TaskError = both.__new__(both, *original.args)
            TaskError.__init__(error, text, original)
            error.args = original.args
            for name in ["errno", "strerror", "filename"] if isinstance(original, OSError) else []:
                setattr(error, name, getattr(original, name))
        except Exception:
            return TaskError(text, original)
        error.__dict__ = vars(original) | vars(error)
        return error


class WorkerLost(JobError):
    """A task's worker process died on each attempt."""


class JobCancelled(JobError):
    """Another thread cancelled the job, or stopped its context."""


class NeedsJvm(NotImplementedError):
    """A part of PySpark that only its JVM can do."""

    def __init__(self, what: str, advice: str = "run this program with PySpark") -> None:
        super().__init__(what, advice)

    def __str__(self) -> str:
        return "{} needs a JVM, and Overspill has none; {}".format(*self.args)


# The names under which scripts import them from `pyspark.errors`.
PySparkException = JobError
PythonException = TaskError
PySparkRuntimeError = RuntimeError
PySparkTypeError = TypeError
PySparkValueError = ValueError
