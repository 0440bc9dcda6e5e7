format: 1
fitted: transitions
time_unit: null
transitions:
  good: {good: 0.9, worn: 0.1}
  worn: {worn: 0.7, failed: 0.3}
covariance:
  of: [good.good, good.worn, worn.failed]
  matrix: [[0.001, -0.001, 0], [-0.001, 0.001, 0], [0, 0, 0.004]]
fitted_on: {method: inspections, file: visits.csv, rows: 90}
