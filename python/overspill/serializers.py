"""Names that scripts pass as `SparkContext(serializer=...)`.

The choice has no effect, since Overspill has its own encoding for every object.
"""


class Serializer:
    """Accepted and ignored."""

    def __init__(self, *parts: object) -> None:
        pass


CloudPickleSerializer = CPickleSerializer = MarshalSerializer = PickleSerializer = Serializer
AutoBatchedSerializer = BatchedSerializer = CompressedSerializer = Serializer
