version: 1
title: Miljanić (2010), VaR and credit risk management
citation: Miljanić (2010). Master's thesis on VaR and credit risk management, University of Novi Sad.
summary: The worked examples of subadditivity, the Basel multiplier and CreditMetrics.
claim: >-
  The thesis teaches Value-at-Risk (VaR) and credit risk by worked examples. They show that the VaR
  of a portfolio can exceed the sum of its parts' VaRs, and how CreditMetrics values two bonds.
needs: none.
tables:
  subadditivity:
    title: VaR is not subadditive
    basis: print
    tolerance: arithmetic
    errata:
      - reason: A zero is missing. The chance is 0.02 × 0.04.
        right: {chance of the greatest loss: "0.0008"}
  rules:
    title: Backtest, multiplier and default rate
    basis: print
    tolerance: arithmetic
    errata:
      - reason: 7.071 / 2.326 is 3.03998.
        right: {multiplier: "3.04"}
      - reason: 1 - 0.9946 / 0.9976 is 0.3007%.
        right: {BBB marginal default in year 2 (%): "0.301"}
  bonds: {title: "Tables 6 and 8: the two bonds", basis: print, tolerance: arithmetic}
  states: {title: "Tables 7 and 9: joint states", basis: print, tolerance: arithmetic}
  portfolio: {title: The portfolio's credit VaR, basis: print, tolerance: arithmetic}
