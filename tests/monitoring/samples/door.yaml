format: 1
name: drifting door
time_unit: week
horizon: 600
parameters:
  partial_period: 11
  full_period: 44
  roller_holds: 0.98
  switch_holds: 0.98
  switch_drops: 0
  nominal_to_a: 0.007
  v_to_a: 0.003
  low_risk: 0.03
  very_low_risk: 0.01
  medium_risk: 0.1
schedules:
  partial_visit: {every: partial_period}
  full_visit: {every: full_period}
components:
  leaves:
    states: [nominal, v_shape, a_shape]
    initial: nominal
    sojourn:
      nominal: {law: weibull, shape: 4, scale: 30}
    next:
      nominal:
        - when: roller == high
          then: {a_shape: nominal_to_a, v_shape: rest}
        - {then: v_shape}
      v_shape:
        - when: roller == high
          then: {a_shape: v_to_a, v_shape: rest}
        - {then: v_shape}
  roller:
    states: [low, normal, high]
    initial: normal
    next:
      normal: {normal: roller_holds, high: rest}
  limit_switch:
    states: [low, normal, high]
    initial: normal
    next:
      normal: {normal: switch_holds, low: switch_drops, high: rest}
variables:
  sill:
    states: [low, high]
    value:
      - {when: leaves == nominal, then: high}
      - {then: low}
actions:
  full_adjustment:
    when: full_visit
    effects: {leaves: nominal, limit_switch: normal, roller: normal}
  partial_adjustment:
    when: partial_visit and not full_visit
    effects: {leaves: nominal, limit_switch: normal}
utilities:
  jamming: (1 - low_risk) * (sill == low or roller == low) + low_risk * (sill == high and roller != low)
  trapping: very_low_risk * (roller == low and limit_switch == high) + medium_risk * (roller == high and limit_switch == low) + (1 - very_low_risk - medium_risk) * (roller == high and limit_switch == high)
  work: 2500 * partial_adjustment + 7500 * full_adjustment
metrics:
  cost: {mean: work + 2000 * jamming + 6000 * trapping}
  jamming_risk: {mean: jamming}
  trapping_risk: {mean: trapping}
  peak_trapping_risk: {max: trapping}
optimise:
  minimise: cost
  over:
    partial_period: [7, 11, 14]
    full_period: [44, 56, 91]
  subject_to:
    - partial_period <= full_period
    - jamming_risk <= 0.1
    - trapping_risk <= 0.06
