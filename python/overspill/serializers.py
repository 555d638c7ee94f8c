"""Names that scripts pass as `SparkContext(serializer=...)`.

The choice has no effect, since Overspill has its own encoding for every object.
"""


class Serializer:
    """Accepted and ignored."""


CloudPickleSerializer = CPickleSerializer = MarshalSerializer = PickleSerializer = Serializer
