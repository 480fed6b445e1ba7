# Default settings. Change one with `./run --config key=value`, or several with `--configfile FILE`.
# schema.yaml says what each means. Null stands for the dataset's own default, in datasets.yaml.
datasets: [synthetic, complete_journey]
data_dir: null
results_dir: results
recheck_files: false
scale: quick
sizes: {}
seed: 20221117

# From scanner files to market tables
iri_years: null
iri_outlets: [GR]
producers: null
producer_column: L3
nielsen_years: null
nielsen_modules: [1484, 1553]
nielsen_dmas: null
nielsen_markets: retailer
nielsen_stores: 1000
nielsen_brands: 30
nielsen_producers: null
sugar_table: null
store_pools: null
households: buyers
groups: null
group_by: household_size
unit_litres: 1
unit_size: null
size_label: null
money_label: null
category_column: category
period_weeks: null
cities: null
instruments: null

# Estimation
specifications: [common, by_group, by_group_producer, by_product]
specification: null
estimator: null
producer_classes: null
characteristics: null
fixed_effects: [product_group, store, period]
never_alone: split
allocation: units
weight_matrix: 2sls
cluster: default
method: newton
tolerance: 1.0e-10
max_iterations: 1000
random_coefficient: none
integration: quadrature
quadrature_nodes: 21

# Supply side and policy
baseline_shares: null
bootstrap_method: parametric
sugar_tax: 0.01
merger: null
scenarios:
  linear: {linear: all}
  linear_as_printed: {linear: all, as_printed: true}
  linear_sugary: {linear: sugary}
  sugar_tax: {sugar_tax: $sugar_tax}
  equivalent_tax: {same_sugar_as: linear_sugary}
  merger: {merge: $merger}
extra_scenarios: {}
elasticity_market: null
trips_per_year: null

# Monte Carlo studies
studies: null
normal_spread: deviation

# Wang's model
categories: null
complements_city: PITTSFIELD
population: null
income_cuts: [35, 75]
complements_model: null
complements_alternatives: null
complements_groupings: null
complements_merger: null
complements_tax: 0.25

# Sun's model
goods: null
probit_year: 11
probit_cities: null
probit_sample: null
probit_model: null
probit_alternatives: null
probit_tax: null
