# A plant to schedule. Use any units, consistently; these are hours, kg and dollars.
format: 1
problem: scheduling
name: my-plant
horizon: 12
objective: profit                  # or makespan: meet the demands and orders as early as possible
allow_hold: false                  # true lets a finished batch wait in its unit

materials:                         # defaults: initial 0, capacity unlimited, price 0, no demand
  feed: {initial: unlimited, price: 1}
  additive:
    initial: 60
    price: 2
    # deliveries: [{time: 4, amount: 40}]
  blend: {capacity: 40}            # capacity 0 means no tank: it must pass straight to the next unit
  product:
    price: 10
    demand: 100                    # a least net gain; or {min: 100, max: 200}
    # orders: [{due: 4, amount: 50}, {due: 10, amount: 120}]
    # backlog_cost: 0.5            # per kg and hour late; without it, the orders are firm
    # holding_cost: 0.02           # per kg and hour in stock
  waste: {price: -0.5}

tasks:                             # mass fractions of the batch; each side sums to 1, unless `balanced: false`
  mix:
    inputs: {feed: 0.8, additive: 0.2}
    outputs: {blend: 1}
  react:
    inputs: {blend: 1}
    outputs: {product: 0.9, waste: 0.1}
    release: {waste: 0.5}          # this output leaves halfway through

units:
  mixer:
    capacity: 60
    tasks:
      mix:
        duration: 1                # or {min: 1, max: 2}, or {fixed: 0.5, coefficient: 0.01} of the batch size
        # utilities: {steam: {fixed: 2, coefficient: 0.1}}   # a rate, linear in the batch size
  reactor:
    capacity: 80
    tasks:
      react: {duration: 2, min_batch: 20, cost: 25, cleaning: 1}
    # downtime: [{from: 6, to: 7}]
    # changeovers: {react: {react: 1}}   # time between consecutive batches, after any cleaning

# utilities:                       # limit and price are numbers, or lists of changes over time
#   steam: {limit: 9, price: [{from: 0, value: 1}, {from: 8, value: 3}]}
