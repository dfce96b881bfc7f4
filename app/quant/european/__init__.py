"""One European payoff between parties that can default: Ishibashi (2015), whose equation numbers are used here."""
