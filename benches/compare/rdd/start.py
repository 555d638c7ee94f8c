"""Prints the seconds from importing the package to the result of a tiny job with a shuffle."""

import time


def main() -> None:
    start = time.perf_counter()
    from overspill import SparkContext

    pairs = SparkContext("local[2]").parallelize(range(100)).map(lambda n: (n % 3, n))
    assert len(pairs.reduceByKey(lambda a, b: a + b).collect()) == 3
    print(f"{time.perf_counter() - start:.3f}")


if __name__ == "__main__":
    main()
