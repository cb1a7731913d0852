version: 1
title: Radivojević, Brzaković and Despić (2016), Cornish-Fisher Monte Carlo VaR
citation: >-
  Radivojević, Brzaković and Despić (2016). Monte Carlo VaR with a Cornish-Fisher correction.
  DOI 10.5937/poseko10-12715.
summary: Normal against Cornish-Fisher Monte Carlo VaR, on five indices of south-east Europe.
claim: >-
  The paper simulates the Value-at-Risk (VaR) of five stock indices of south-east Europe. It claims
  that a Cornish-Fisher correction for skewness and fat tails backtests better than normal draws.
terms:
  Hit: A day whose loss is above VaR.
  Kupiec: A test of the number of hits. A small p-value rejects the model.
  Christoffersen: A test of their number and their independence.
needs: daily closes from February 2013 to February 2015, for all but the arithmetic of the tests.
files:
  BELEX15: from the Belgrade Stock Exchange (belex.rs).
  CROBEX10: from the Zagreb Stock Exchange (zse.hr).
  ATHEX20: from the Athens Exchange; or ATHEX.csv, the composite (stooq.com), as a stand-in.
  CSE: from the Cyprus Stock Exchange (cse.com.cy).
  BET: from the Bucharest Stock Exchange (bvb.ro) or stooq.com.
stand_ins: {ATHEX20: ATHEX}
tables:
  rates:
    title: "Table 2: hit rates, from the printed hits"
    basis: print
    tolerance: arithmetic
    errata:
      - reason: 3.69% would be 9 hits. Both of the row's test statistics agree with 6.
        right: {Athex20 normal: "2.46"}
  tests-from-hits:
    title: "Table 3: tests, from the printed hits"
    file: tests
    basis: print
    tolerance: arithmetic
  sample:
    title: "Table 1: the samples"
    tolerance: estimate
    cause: The exact dates are not printed.
    causes:
      Belex15: The exchange's own closes for these months have larger extremes than the paper's.
  hits:
    title: "Table 2: hits"
    tolerance: few hits
    cause: The dates are not printed, nor whether the mean and deviation roll with the window.
  tests:
    title: "Table 3: tests"
    tolerance: chi-square 1
    tolerances: {Christoffersen: chi-square 2}
    cause: Our hits differ.
  scores:
    title: "Table 4: scores"
    tolerance: estimate
    cause: The paper does not define its scores, and they imply other hits than its Table 2.
