"""From values on paths to exposure profiles and valuation adjustments."""
