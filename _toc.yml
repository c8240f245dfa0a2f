format: jb-book
root: book/index
parts:
  - caption: The model
    chapters:
      - file: notebooks/data
      - file: notebooks/model
      - file: notebooks/calibration
      - file: notebooks/goodness-of-fit
      - file: notebooks/relative-risk
      - file: notebooks/forecasting
      - file: notebooks/predictive-performance
      - file: notebooks/excess-mortality
      - file: notebooks/explorer
  - caption: Real data
    chapters:
      - file: notebooks/real-france-regions
      - file: notebooks/real-france-ages
      - file: notebooks/real-spain
      - file: notebooks/real-forecasts
      - file: notebooks/scorecard
  - caption: Beyond the paper
    chapters:
      - file: notebooks/honest-totals
      - file: notebooks/questions
      - file: book/differences
  - caption: Supplement
    chapters:
      - file: notebooks/supplement-a
      - file: notebooks/supplement-b
      - file: notebooks/supplement-c
      - file: notebooks/supplement-d
      - file: notebooks/supplement-e
      - file: notebooks/supplement-f
      - file: notebooks/supplement-g
      - file: notebooks/online-appendix
  - caption: Manual
    chapters:
      - file: book/running
      - file: book/own-data
      - file: book/official-sources
      - file: book/performance
      - file: book/reference
      - file: book/contributing
      - file: book/about
