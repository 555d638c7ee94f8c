"""What a job can raise. A wrong argument raises one of Python's own exceptions."""

from typing import Any


class JobError(Exception):
    """A job did not finish. The context can still be used.

    If another exception is the reason, this is also an instance of its class where Python allows
    that. So `except KeyError` works as it would without workers.
    """

    def __init__(self, text: str, original: BaseException | None = None) -> None:
        Exception.__init__(self, text)
        self._text = text
        #: That exception, or a copy of it.
        self.original = original

    def __str__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[Any, ...]:
        own = next(cls for cls in type(self).__mro__ if globals().get(cls.__name__) is cls)
        return _error_of, (own, self._text, self.original)

    @property
    def java_exception(self) -> str:
        """The text, under the name that handlers of `Py4JJavaError` look for."""
        return self._text


def _error_of(kind: type[JobError], text: str, original: BaseException | None) -> JobError:
    """A `kind` of error that also has the class, arguments and attributes of `original`."""
    # A `StopIteration` would end a loop, and a `SyntaxError` is printed without its text.
    if not isinstance(original, Exception) or isinstance(original, StopIteration | SyntaxError):
        return kind(text, original)
    try:
        both: Any = type(kind.__name__, (kind, type(original)), {"__module__": __name__})
        error: JobError = both.__new__(both, *original.args)
        JobError.__init__(error, text, original)
        error.args = original.args
        for name in ["errno", "strerror", "filename"] if isinstance(original, OSError) else []:
            setattr(error, name, getattr(original, name))
    except Exception:
        return kind(text, original)
    error.__dict__ = vars(original) | vars(error)
    return error


class TaskError(JobError):
    """Code in a worker raised an exception. The text has its traceback."""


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
