# A plant to size. Solve it with `batchgym solve FILE`. The numbers are made up: kg, litres, hours and dollars.
format: 1
problem: sizing
name: my-plant
objective: profit      # or cost: then each demand is a number that must be met, and there are no margins
horizon: 6000          # the hours in which the demand is made
annualisation: 0.3     # the share of the equipment's price that is charged to the horizon

stages:
  reactor:
    size: {min: 500, max: 4000}
    max_units: 3       # identical units that take batches in turn
    cost: {coefficient: 4000, exponent: 0.6}   # of one unit: fixed + coefficient * size ^ exponent
  dryer:
    size: [1000, 1600, 2500, 4000]             # a catalogue
    max_units: 2
    cost: {fixed: 20000, coefficient: 2500, exponent: 0.6}

products:
  resin:
    margin: 5                                  # per kg sold
    demand: {mean: 300000, std: 45000}         # normal
    size_factors: {reactor: 3, dryer: 2}       # litres per kg of batch
    times: {reactor: 14, dryer: 6}             # hours per batch; leave a stage out of both to skip it
  pigment:
    margin: 7
    demand: {mean: 180000, std: 30000}
    size_factors: {reactor: 4, dryer: 5}
    times: {reactor: 10, dryer: 9}

correlation: {resin: {pigment: 0.3}}   # optional: of demands; other pairs are independent
shortfall_penalty: 0.5                 # optional: lost sales cost this share of their margin on top
service_floor: 0.8                     # optional: the least probability that all demand is met
