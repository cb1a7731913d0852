# How a file is read. null means "work it out from the file".
file: null          # a file or folder; null is the embedded S&P 500
column: null        # the series: a header, or a position counted from 1
kind: null          # prices, returns (fractions) or percent
start: null         # first day to use, as 2010-01-04, 2010-01 or 2010
end: null           # last day to use
returns: log        # how prices become returns: log, simple or difference
bars: true          # false ignores the open, high, low and volume
realised: null      # a column with each day's realised variance
covariates: []      # other series: files, columns, or {file, column, label, lag, release}
adjust: true        # false leaves splits in a price, though other columns show them
transform: null     # log or log10 if the column holds logarithms of prices, or none
stale: auto         # repeated values: auto leaves out runs of 10 or more, keep none, drop all
exclude: []         # days to leave out, as [2020-04-20]
weekends: keep      # drop leaves out Saturdays and Sundays
intraday: keep      # daily makes one observation of each day's rows
duplicates: refuse  # which of two values for one date counts: first or last
ticker: null        # which series of a file that stacks several
ticker_column: null # the column that tells those series apart, or none
date_column: null   # a header or position, or none for undated data
date_format: null   # dmy, mdy, ymd, excel, stata, r, matlab, unix, or a strptime pattern
timezone: null      # the zone in which Unix and zoned times become days, as Asia/Tokyo
decimal: null       # point or comma
missing: []         # further marks of a missing value, as [0,closed]
separator: null     # comma, semicolon, tab, space, pipe, or the character itself
header: null        # the line of the column names, counted from 1; 0 if there is none
encoding: null      # as cp1250
sheet: null         # a workbook's sheet: a name, or a position counted from 1
member: null        # a file inside a zip archive
