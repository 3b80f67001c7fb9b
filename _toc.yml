format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: notebooks/your_data
      - file: book/course
  - caption: Foundations
    numbered: 1
    chapters:
      - file: notebooks/lessons/risk_measures
      - file: notebooks/lessons/volatility
      - file: notebooks/lessons/extremes
      - file: notebooks/lessons/backtesting
      - file: notebooks/lessons/portfolios
      - file: notebooks/lessons/capital
  - caption: One asset
    numbered: 1
    chapters:
      - file: notebooks/lessons/semiparametric_var
      - file: notebooks/lessons/local_expectiles
      - file: notebooks/lessons/portfolio_insurance
  - caption: How sure is a risk number?
    numbered: 1
    chapters:
      - file: notebooks/lessons/conditional_quantiles
      - file: notebooks/lessons/estimation_risk
      - file: notebooks/lessons/model_risk
  - caption: What options know
    numbered: 1
    chapters:
      - file: notebooks/lessons/option_implied_var
      - file: notebooks/lessons/hybrid_var
      - file: notebooks/lessons/pricing_kernel
      - file: notebooks/lessons/volatility_premium
  - caption: Returns, news and text
    numbered: 1
    chapters:
      - file: notebooks/lessons/predictive_regressions
      - file: notebooks/lessons/uncertainty_index
      - file: notebooks/lessons/digitalization
  - caption: What we found
    chapters:
      - file: book/findings
      - file: book/replication
      - file: book/errata
      - file: notebooks/since_publication
  - caption: Studies of the foundations
    chapters:
      - file: notebooks/risk_measures
      - file: notebooks/backtesting
  - caption: Studies of Khanom
    chapters:
      - file: notebooks/predictive_regressions
      - file: notebooks/semiparametric_var
      - file: notebooks/uncertainty_index
  - caption: Studies of lCARE
    chapters:
      - file: notebooks/local_expectiles
      - file: notebooks/portfolio_insurance
  - caption: Studies of Fritzsch
    chapters:
      - file: notebooks/conditional_quantiles
      - file: notebooks/estimation_risk
      - file: notebooks/volatility_premium
      - file: notebooks/model_risk
      - file: notebooks/digitalization
  - caption: Studies of Legnazzi
    chapters:
      - file: notebooks/option_implied_var
      - file: notebooks/hybrid_var
      - file: notebooks/pricing_kernel
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/data
      - file: book/bibliography
  - caption: Manual
    chapters:
      - file: book/using
      - file: book/reports
      - file: book/files
      - file: book/assignments
      - file: book/cluster
      - file: book/performance
      - file: book/contributing
      - file: book/api
        sections:
          - file: book/api/var
          - file: book/api/backtest
          - file: book/api/garch
          - file: book/api/extremes
          - file: book/api/portfolio
          - file: book/api/desk
          - file: book/api/race
          - file: book/api/smoothing
          - file: book/api/expectiles
          - file: book/api/insurance
          - file: book/api/quantiles
          - file: book/api/estimation_risk
          - file: book/api/copulas
          - file: book/api/model_risk
          - file: book/api/options
          - file: book/api/volatility_premium
          - file: book/api/predictive
          - file: book/api/factors
          - file: book/api/text
          - file: book/api/data
          - file: book/api/parallel
          - file: book/api/publish
