"""The Prometheus counter of cache hits and misses, which jobs and quotes share."""

from prometheus_client import Counter

CACHE_LOOKUPS = Counter("xvadesk_cache_lookups", "Of job results and quote states.", ["cache", "outcome"])
