version: 1
title: Totić (2016), internal models based on expected shortfall
citation: >-
  Totić, S. (2016). Internal Models for Market Risk Assessment Based on Expected Shortfall.
  Doctoral dissertation, University of Belgrade.
summary: 17 models at three levels and in both tails, refitted daily for 3,400 days.
claim: >-
  The dissertation backtests the Value-at-Risk (VaR) and Expected Shortfall (ES) of 17 models on
  the S&P 500. It finds filtered historical simulation the best of them for losses.
terms:
  AN, HS, FHS: The normal distribution, historical simulation, and filtered historical simulation.
  EWMA, GARCH, GJR, EGARCH: >-
    Volatility models. The prefix AR1 adds an autoregressive mean, and GPD a generalised Pareto
    tail. The last letter is n for normal errors and t for Student's.
  Hit: A day whose loss is above VaR.
  Christoffersen: A test of the number of hits and their independence.
  Normalised shortfall (NS): The mean of loss over ES on the days with a hit. It should be 1.
  Lower, upper tail: The losses of a long and of a short position.
needs: the S&P 500, which is embedded.
tables:
  sample: {title: "Table 6: the sample", tolerance: estimate}
  var-hits: {title: "Tables 7-8: VaR hits", tolerance: count}
  es-hits: {title: "Tables 7-8: ES hits", tolerance: count}
  kupiec: {title: "Tables 9-10: Kupiec", tolerance: chi-square 1, cause: Our hits differ.}
  kupiec-from-hits:
    title: "Tables 9-10: Kupiec, from the printed hits"
    file: kupiec
    basis: print
    tolerance: arithmetic
  christoffersen:
    title: "Tables 11-12: Christoffersen"
    tolerance: chi-square 2
    cause: Our hits differ.
  christoffersen-from-hits:
    title: "Tables 11-12: Christoffersen, the nearest value that the printed hits allow"
    file: christoffersen
    basis: nearest
    tolerance: arithmetic
  wong-periods:
    title: "Table 13: the hits of GARCHn, in the period nearest to the print"
    basis: nearest
    tolerance: estimate
    tolerances: {hits: few hits}
  wong:
    title: "Tables 13-14: Wong's test"
    basis: print
    tolerance: arithmetic
    errata:
      - reason: >-
          The printed p-value does not follow from the printed formula. A simulation of a million
          samples gives 0.1596 and 0.0015.
        right:
          p-value of 16 hits with mean -2.155 at 0.95: "0.1596"
          p-value of 6 hits with mean -3.141 at 0.99: "0.002"
  mcneil-frey: {title: "Tables 15-16: McNeil-Frey p-value", tolerance: p-value}
  v1:
    title: "Tables 17-18: V1"
    tolerance: mean return
    causes:
      "AN 0.99: lower": &conflict The printed value conflicts with the printed normalised shortfall.
      "AN 0.995: lower": *conflict
      "HS 0.99: lower": *conflict
      "HS 0.995: lower": *conflict
      "FHS 0.99: lower": *conflict
      "FHS 0.995: lower": *conflict
  normalised-shortfall: {title: "Tables 21-22: normalised shortfall", tolerance: mean ratio}
  traffic-light:
    title: "Table 2: the traffic light"
    basis: print
    tolerance: arithmetic
    errata:
      - reason: A misprint of the binomial probability for 250 days at 1%.
        right: {chance of 4 hits (%): "13.41", chance of 4 or more hits (%): "24.19"}
  ratios:
    title: "Table 26 and equations 5.5-5.6: VaR over ES at 99%"
    basis: print
    tolerance: arithmetic
    errata:
      - reason: Volatility cancels in the ratio, which is therefore that of the normal law.
        right: {GARCH normal: "0.873"}
      - reason: The ratio is 0.854, which rounds down.
        right: {t(25): "0.854"}
      - reason: The thesis averages the rounded ratios for 4 to 10 degrees of freedom.
        right: {factor of m_s: "0.7845"}
