"""CDO tranches and bond portfolios on a pool of names, under a one-factor copula: Muromachi (2020).

Section and equation numbers in this package are the paper's. Times are in years from today. PD is a cumulative
probability of default, and an entry of the pool is a number of identical names.

In reading order:
    the model      pool (with name_curves), copulas, rates; for random intensities, intensities and shared_factor
    the contract   schedule, legs, strikes, index
    prices today   losses (with loss_recursion and loss_bucketing), base_tranches, tranches, pricing_model,
                   base_correlation, positions
    from quotes    correlations, calibration
    sensitivities  sensitivities, name_effects
    simulation     defaults (with sparse_defaults, intensity_paths and forward_defaults),
                   tranche_risk (with path_legs), bonds
    reporting      risk_measures, copula_warnings
"""
