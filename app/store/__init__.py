"""The database, which is the truth, and the cache, which is disposable."""
