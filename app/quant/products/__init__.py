"""One module for each product. `product.py` says what each must answer, and `portfolio.py` resolves a list of them."""
