"""The "public" and "variants" suites: their data, jobs, peers and check.

`run.py` imports only the jobs' descriptions, which need nothing but the standard library. The rest
runs in processes of its own, because a child's peak RSS starts at its parent's.
"""

from . import public, variants

SUITES = {"public": public.QUERIES, "variants": variants.QUERIES}
QUERIES = {query.name: query for suite in SUITES.values() for query in suite}
