version: 1
title: Meza (2026), a neural network on eight classical VaR and ES forecasts
citation: Meza (2026). Doctoral dissertation on the DMLP model of an insurer's market risk.
summary: The empirical chapter on your own book or a synthetic one, and its hypotheses on long series.
claim: >-
  The dissertation feeds eight classical forecasts of Value-at-Risk (VaR) and Expected Shortfall
  (ES) to a neural network. It claims that this network is a valid risk model for an insurer's
  portfolio, and more accurate than the eight.
terms:
  Meza's network: >-
    The dissertation's neural network, trained by squared error on 250 days. The printed tables
    call it DMLP, and our forecasts and keys call it thesis.
  dlrisk's network: >-
    Another network on the same eight inputs. It is pretrained on many markets, by a score of VaR
    and ES.
  Hit: A day whose loss is above VaR.
  Valid: No backtest rejects the VaR or the ES. This is the dissertation's hypothesis H1.
  More accurate: >-
    A significantly lower FZ0 score than the best of the eight. This is its hypothesis H2.
  FZ0: >-
    The Fissler-Ziegel score of VaR and ES together, of which the true VaR and ES have the lowest
    on average. Where an ES is not positive, a related score takes its place.
  RMSE: >-
    The root mean squared gap between forecast and return, by which the dissertation ranks. It
    favours a forecast near the mean return, so it is shown only as what was printed.
needs: none, since its portfolio is not public. data.file=FILE is a series of yours, or asset prices.
files:
  BELEX15: daily closes from the Belgrade Stock Exchange (belex.rs), for a second long test.
tables:
  kupiec:
    title: "Table 9: Kupiec, from the printed hits"
    basis: print
    tolerance: arithmetic
    errata: &kupiec
      - reason: Three hits in 245 days give 1.837, as the printed p-value confirms.
        right: {"FHS: LR": "1.837"}
  christoffersen:
    title: "Table 9: Christoffersen, from the printed hits and clusters"
    basis: print
    tolerance: arithmetic
    cause: The print counts 245 transitions between the 245 days, and we count 244.
    errata: &christoffersen
      - reason: Where no hits are back to back, the print all but omits the independence term.
        right:
          "HS: LR": "9.913"
          "GARCH-RM: LR": "25.618"
          "MHS: LR": "0.053"
          "EGARCH-RM: LR": "0.053"
          "TARCH-RM: LR": "0.053"
          "EVT-HHS: LR": "0.053"
          "DMLP: LR": "0.053"
  dufour: {title: "Table 9: Dufour's p-values, from the printed hits", basis: print, tolerance: p-value}
  consistency:
    title: "Tables 4-5: what their other figures imply"
    basis: print
    tolerance: rounded inputs
  sample:
    title: "Tables 4-6: the portfolio's returns"
    tolerance: rounded inputs
    errata:
      - reason: The text says 996, and the printed Jarque-Bera statistic implies as many.
        right: {returns: "996"}
  volatility:
    title: "Table 7: volatility, fitted on the whole sample"
    tolerance: estimate
    cause: Several printed estimates are outside the range that their model allows.
  pareto:
    title: "Table 8: the Pareto tail, fitted on the whole sample"
    tolerance: estimate
  mse:
    title: "Table 3: the networks' mean squared error"
    tolerance: estimate
    cause: The dissertation does not say how it normalises. We scale the returns' range to 1.
  hits:
    title: "Table 9: hits and Berkowitz's test"
    tolerance: few hits
    tolerances: {Berkowitz: p-value, bootstrap Berkowitz: p-value}
  own-kupiec:
    title: "Table 9: Kupiec"
    file: kupiec
    tolerance: chi-square 1
    tolerances: {p-value: p-value}
    errata: *kupiec
  own-christoffersen:
    title: "Table 9: Christoffersen"
    file: christoffersen
    tolerance: chi-square 2
    tolerances: {p-value: p-value}
    errata: *christoffersen
  own-dufour:
    title: "Table 9: Dufour's p-values"
    file: dufour
    tolerance: p-value
    cause: The printed value does not follow from the printed hits.
  rmse: {title: "Table 10: RMSE", tolerance: estimate}
