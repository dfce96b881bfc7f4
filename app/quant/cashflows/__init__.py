"""Legs, their coupons and fixings, and the table of linear cash flows that they become."""
