"""AC and DC power flow, sensitivities and an N-1 screen."""
