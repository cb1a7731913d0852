version: 1
title: Mladenović and Mladenović (2006), VaR from GARCH models and extreme value theory
citation: >-
  Mladenović and Mladenović (2006). VaR from GARCH models and extreme value theory.
  DOI 10.2298/EKA0771032M.
summary: Descriptive statistics, GARCH and APARCH estimates, VaRs and tail fits of three series.
claim: >-
  The paper estimates the Value-at-Risk (VaR) of Cisco, Intel and the NASDAQ. It finds that a fit to
  the largest losses, by extreme value theory, gives a higher VaR than a GARCH volatility model.
terms:
  CSCO, INTC: The shares of Cisco and Intel.
  APARCH: A GARCH model in which falls and rises move the volatility differently.
  Fréchet: The distribution that the authors fit to the k largest losses.
  GPD: The generalised Pareto distribution, the usual one for losses beyond a threshold.
needs: daily closes from 1996-09-03 to 2006-09-15, for all but the arithmetic of the VaRs.
files:
  CSCO: Cisco's adjusted closes, from Yahoo Finance.
  INTC: Intel's adjusted closes, from Yahoo Finance.
  NASDAQ: the Composite, from Yahoo Finance (^IXIC). The copy in arch starts too late, in 1999.
tables:
  var-from-print:
    title: "Tables 6.3, 6.5, 6.9: VaR, from the printed forecasts"
    file: var
    basis: print
    tolerance: arithmetic
    errata:
      - reason: The exact t quantile, on the printed mean, variance and degrees of freedom.
        right: {"CSCO GARCH-t: 99%": "5.40", "CSCO APARCH-t: 99%": "3.61"}
  tail-var-from-print:
    title: "Tables 6.6, 6.10: tail VaR, from the printed estimates"
    file: tail-var
    basis: print
    tolerance: arithmetic
  sample: {title: "Tables 6.1, 6.7: the samples", tolerance: estimate}
  estimates:
    title: "Tables 6.2, 6.8: estimates"
    tolerance: parameter
    causes: &other-optimum
      CSCO APARCH-normal: The printed estimates are not at the maximum of the likelihood.
  t-ratios:
    title: "Tables 6.2, 6.8: t-ratios"
    tolerance: estimate
    cause: Our standard errors are robust ones. The paper does not say which it uses.
    causes: *other-optimum
  residuals:
    title: "Tables 6.2, 6.8: standardised residuals"
    tolerance: estimate
    cause: &unstated The paper does not state its price adjustment or its starting variance.
    causes: *other-optimum
  forecasts:
    title: "Tables 6.3, 6.5, 6.9: next day's mean and variance"
    tolerance: estimate
    cause: *unstated
    causes: *other-optimum
  var:
    title: "Tables 6.3, 6.5, 6.9: VaR"
    tolerance: estimate
    cause: *unstated
    causes: *other-optimum
  tails:
    title: "Tables 6.4, 6.6, 6.10: Fréchet fits"
    tolerance: estimate
    cause: The paper does not state how it resamples. We draw from the fitted law.
    causes:
      NASDAQ k=47: The printed row breaks beta = gamma mu, which holds in the other five.
  tail-var: {title: "Tables 6.4, 6.6, 6.10: tail VaR", tolerance: estimate}
