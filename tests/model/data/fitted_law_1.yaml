format: 1
fitted: law
time_unit: hour
law:
  law: competing
  parts:
    - {cause: wear, law: weibull, shape: 2.1, scale: 900}
    - {cause: shock, law: exponential, mean: 4000}
covariance:
  of: [1.shape, 1.scale, 2.mean]
  matrix: [[0.04, 1.5, 0], [1.5, 2500, 0], [0, 0, 9.0e+4]]
fitted_on: {method: masked, file: records.csv, rows: 120}
