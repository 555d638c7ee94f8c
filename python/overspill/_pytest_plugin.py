"""`pytest --overspill` runs tests that import `pyspark`, unchanged."""

import pytest

from overspill import _alias


def pytest_addoption(parser: pytest.Parser) -> None:
    """Adds the flag."""
    parser.addoption(
        "--overspill", action="store_true", help="make `import pyspark` give Overspill"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """Acts before any `conftest.py` can import `pyspark`."""
    if early_config.known_args_namespace.overspill:
        _alias.alias_pyspark()
