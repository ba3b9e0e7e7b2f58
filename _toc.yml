format: jb-book
root: book/welcome
parts:
  - caption: The model
    numbered: 2
    chapters:
      - file: book/01-series-systems
      - file: book/02-which-component
      - file: book/03-masked-data
  - caption: Estimation
    numbered: 2
    chapters:
      - file: book/04-exponential-picard
      - file: book/05-weibull-guo
      - file: book/06-identifiability
      - file: book/07-confidence-intervals
      - file: book/08-choosing-a-model
  - caption: Simulation
    numbered: 2
    chapters:
      - file: book/09-censoring
      - file: book/10-masking
      - file: book/11-sample-size
      - file: book/12-unbalanced-systems
      - file: book/13-shape-test-power
      - file: book/14-violations
  - caption: Practice
    numbered: 2
    chapters:
      - file: book/15-your-own-data
      - file: book/16-decisions
  - caption: Going further
    numbered: 2
    chapters:
      - file: book/17-late-entry
      - file: book/18-few-failures
      - file: book/19-tear-downs
  - caption: Predictors
    numbered: 2
    chapters:
      - file: book/20-suppliers-and-sites
      - file: book/21-accelerated-tests
  - caption: Back matter
    chapters:
      - file: book/one-page
      - file: book/glossary
      - file: book/notation
      - file: book/original-studies
      - file: book/differences
      - file: book/reference
      - file: book/bibliography
