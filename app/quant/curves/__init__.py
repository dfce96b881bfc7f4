"""Today's market: discount, projection and credit curves, FX spots and fixings.

A parameter named `at` is the JSON pointer of the request's field that an input error would point at.
"""
