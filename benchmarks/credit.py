def risk_runs():
    pass
