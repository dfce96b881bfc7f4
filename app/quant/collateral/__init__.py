"""Variation margin under a credit support annex (CSA).

Values come by row, and margin goes out by exposure date. `app.quant.simulation` defines both.
"""
