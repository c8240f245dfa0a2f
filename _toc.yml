format: jb-book
root: book/index
parts:
  - caption: The model
    chapters:
      - file: notebooks/data
      - file: notebooks/model
      - file: notebooks/by-hand
      - file: notebooks/calibration
      - file: notebooks/goodness-of-fit
      - file: notebooks/relative-risk
      - file: notebooks/intervals
      - file: notebooks/forecasting
      - file: notebooks/predictive-performance
      - file: notebooks/honest-totals
      - file: notebooks/excess-mortality
      - file: notebooks/explorer
  - caption: Your work
    chapters:
      - file: notebooks/monitoring
      - file: notebooks/bulletin
      - file: notebooks/actuaries
      - file: notebooks/questions
  - caption: Real data
    chapters:
      - file: notebooks/real-france-regions
      - file: notebooks/real-france-ages
      - file: notebooks/real-spain
      - file: notebooks/real-poland
      - file: notebooks/real-london
      - file: notebooks/real-forecasts
      - file: notebooks/real-today
  - caption: Conclusions
    chapters:
      - file: notebooks/scorecard
      - file: book/conclusions
      - file: book/related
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
      - file: book/glossary
      - file: book/running
      - file: book/own-data
      - file: book/official-sources
      - file: book/upgrading
      - file: book/performance
      - file: book/reference
      - file: book/contributing
      - file: book/about
