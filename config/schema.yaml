$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  datasets:
    # Its choices are the entries of datasets.yaml.
    description: The data to run on.
    type: array
    minItems: 1
    uniqueItems: true
  data_dir:
    description: The folder of `iri`, `nielsen` or `own`. It is only ever read.
    type: [string, "null"]
  results_dir:
    description: The folder for all outputs and logs.
    type: string
  recheck_files:
    description: Read every file again to see whether it has changed, even a large one that seems untouched.
    type: boolean
  scale:
    description: Sample sizes, draws and replications.
    enum: [quick, paper]
  sizes:
    description: Single entries of `config/scales.yaml` to override.
    type: object
  seed:
    description: Every job derives its random stream from this and its own name.
    type: integer
    minimum: 0

  iri_years:
    description: IRI's years to read; 8 is 2008.
    type: [array, "null"]
    minItems: 1
    uniqueItems: true
    items: {type: integer, minimum: 8, maximum: 11}
  iri_outlets:
    description: Grocery stores, drug stores or both.
    type: array
    minItems: 1
    uniqueItems: true
    items: {enum: [GR, DR]}
  producers:
    description: Each producer's name, and a regular expression for it in IRI's `producer_column`.
    type: [object, "null"]
    additionalProperties: {type: string}
  producer_column:
    description: IRI's column for the producer, which is the parent company (L3), the vendor (L4) or the brand (L5).
    enum: &owner_columns [L3, L4, L5]
  nielsen_years:
    description: The panel years to read; by default all in `data_dir`.
    type: [array, "null"]
    minItems: 1
    uniqueItems: true
    items: {type: integer, minimum: 2004}
  nielsen_modules:
    description: The product modules; by default regular and low-calorie soft drinks.
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: integer, minimum: 1}
  nielsen_dmas:
    description: The codes of the media markets to study; by default all. The others still give instruments.
    type: [array, "null"]
    minItems: 1
    uniqueItems: true
    items: {type: integer}
  nielsen_markets:
    description: What counts as a store, which is a `retailer` in a media market, a single `store`, or a whole `dma`.
    enum: [retailer, store, dma]
  nielsen_stores:
    description: How many of those are kept, by their purchases.
    type: integer
    minimum: 1
  nielsen_brands:
    description: How many brands are products of their own, by spending.
    type: integer
    minimum: 1
  nielsen_producers:
    description: A table with the columns `brand` and `producer`.
    type: [string, "null"]
  sugar_table:
    description: A table with the columns `product` and `sugar_oz_per_litre`, for scanner data.
    type: [string, "null"]
  store_pools:
    description: How many pools the Complete Journey's stores are merged into.
    type: [integer, "null"]
    minimum: 2
  households:
    description: Which households to keep.
    enum: [buyers, static, static_buyers, all]
  groups:
    description: Household groups, such as `single:1,multi:2+`; one bare name for a single group.
    type: [array, "null"]
    minItems: 1
    items: {type: string}
  group_by:
    description: The variable that the ranges in `groups` refer to.
    enum: [household_size, income, children, past_litres]
  unit_litres:
    description: The size of one unit.
    type: number
    exclusiveMinimum: 0
  unit_size:
    description: Another name for `unit_litres`, in the measure of your column `size`.
    type: [number, "null"]
    exclusiveMinimum: 0
  size_label:
    description: What exhibits call that measure, such as `gram`.
    type: [string, "null"]
  money_label:
    description: What exhibits call the currency, such as `€`.
    type: [string, "null"]
  category_column:
    description: The column of `products` by which receipts also feed Wang's and Sun's models; `none` for neither.
    type: string
  period_weeks:
    description: The length of a market's period.
    type: [integer, "null"]
    minimum: 1
  cities:
    description: Each panel city and the city whose prices are its instruments, as `PITTSFIELD:BOSTON`.
    type: [array, "null"]
    items: {type: string, pattern: "^[^:]+:[^:]+$"}
  instruments:
    description: The Hausman prices to build, with their pairwise products; by default none if you supply a table of instruments.
    type: [array, "null"]
    minItems: 1
    uniqueItems: true
    items: {enum: [own_price, retailer_price, producer_price, bulk_price, price_index, offer_price]}

  specifications:
    description: The fits to estimate.
    type: array
    minItems: 1
    uniqueItems: true
    items: {enum: [common, by_group, by_group_producer, by_product]}
  specification:
    description: The fit that synergies and the supply side use.
    enum: [common, by_group, by_group_producer, by_product, null]
  estimator:
    description: The estimator that synergies and the supply side use.
    enum: [c2sls, zero_robust, all_offers, null]
  producer_classes:
    description: Producers that share a λ under `by_group_producer`.
    type: [object, "null"]
    additionalProperties: {type: array, items: {type: string}}
  characteristics:
    description: Columns of `prices`, `shelf` or `lines` that enter utility as x.
    type: [array, "null"]
    uniqueItems: true
    items: {type: string}
  fixed_effects:
    description: The fixed effects of equation 23.
    type: array
    uniqueItems: true
    items: {enum: [product_group, store, period]}
  never_alone:
    description: The treatment of products that a market and group never buys as a single unit.
    enum: [split, drop, exact]
  allocation:
    description: The weights ω, as shares of a bundle's units or equal among its products.
    enum: [units, equal]
  weight_matrix:
    description: Two-stage least squares, or the identity matrix of equation 22 as printed.
    enum: [2sls, identity]
  cluster:
    description: The level at which errors are clustered; `none` for robust errors, and `default` for the dataset's own.
    enum: [market, store, period, product_period, none, default]
  method:
    description: Newton's method or the paper's iteration; both reach the same point.
    enum: [newton, paper]
  tolerance:
    description: The change below which estimation has converged.
    type: number
    exclusiveMinimum: 0
  max_iterations:
    description: The iterations after which estimation gives up and says so.
    type: integer
    minimum: 1
  random_coefficient:
    description: A normal random coefficient for C2SLS, with a variance for each group.
    enum: [none, price, size]
  integration:
    description: How it is integrated, exactly or by Appendix E's expansion.
    enum: [quadrature, second_order]
  quadrature_nodes:
    description: The number of Gauss-Hermite nodes.
    type: integer
    minimum: 2
    maximum: 150

  baseline_shares:
    description: The shares that costs and scenarios start from; by default `smoothed` for `all_offers` only.
    enum: [observed, smoothed, null]
  bootstrap_method:
    description: Parameter draws as in the paper, or resamples of the clusters that are estimated again.
    enum: [parametric, resample]
  sugar_tax:
    description: Dollars per ounce of added sugar.
    type: number
  merger:
    description: The producers that merge, such as `North,South`, or `two largest` by units sold.
    type: [array, "null"]
    minItems: 1
    items: {type: string}
  scenarios:
    description: The [scenarios](policy.md#scenarios) to simulate, by name.
    type: object
    additionalProperties: &scenario
      type: object
      additionalProperties: false
      properties:
        linear: {type: array, items: {type: string}}
        as_printed: {type: boolean}
        sugar_tax: {type: [number, string], pattern: "^[$]sugar_tax$"}
        unit_tax: {type: [number, object], additionalProperties: {type: number}}
        ad_valorem_tax: {type: [number, object], additionalProperties: {type: number}}
        merge: {type: array, items: {type: string}}
        owners: {type: object, additionalProperties: {type: string}}
        cost_change: {type: [number, object], additionalProperties: {type: number}}
        same_sugar_as: {type: string}
  extra_scenarios:
    description: Scenarios to simulate as well.
    type: object
    additionalProperties: *scenario
  elasticity_market:
    description: The market for which bundle elasticities are written; by default the one with most purchases.
    type: [string, "null"]
  trips_per_year:
    description: Scales Tables 6 to 8 where the data do not follow households; without it they are per trip.
    type: [number, "null"]
    exclusiveMinimum: 0

  studies:
    description: Whether long studies are `run`, or shown from `kept` full-size results. By default they are kept at quick scale, unless you change their sizes or settings.
    enum: [run, kept, null]
  normal_spread:
    description: What the 0.1 in Appendix F's N(0, 0.1) is, which the paper does not say.
    enum: [deviation, variance]

  categories:
    description: How each [category](complements.md#from-store-files-to-shares) is read and its market sized.
    type: [object, "null"]
    additionalProperties:
      type: object
      additionalProperties: false
      required: [products, per_capita]
      properties:
        folder: {type: string}
        instrument_city: {type: string}
        producer_column: {enum: *owner_columns}
        products: {type: integer, minimum: 1}
        pounds_per_volume: {type: number, exclusiveMinimum: 0}
        per_capita: {type: number, exclusiveMinimum: 0}
        attributes:
          type: object
          additionalProperties:
            type: object
            additionalProperties: false
            properties:
              column: {type: string}
              levels: {type: object, additionalProperties: {type: string}}
  complements_city:
    description: The IRI city whose stores are the markets.
    type: string
  population:
    description: The people that an IRI store could serve; by default those in the city's panel households.
    type: [number, "null"]
    exclusiveMinimum: 0
  income_cuts:
    description: Where medium and high incomes start, in $1,000s.
    type: array
    minItems: 2
    maxItems: 2
    items: {type: number}
  complements_model:
    description: The full model's [specification](complements.md#specification).
    type: [object, "null"]
    additionalProperties: false
    properties: &complements_fields
      characteristics: &terms {type: array, items: {type: string}}
      instruments: *terms
      fixed_effects: *terms
      random: &named_terms {type: object, additionalProperties: {type: string}}
      demographics: {type: object, additionalProperties: *terms}
      bundles: {enum: [none, across, within, pairs, multiple_units, listed]}
      most_units: {type: integer, minimum: 2}
      synergies: *named_terms
      random_synergies: *named_terms
      synergy_demographics: {type: object, additionalProperties: *terms}
      price_by_category: {type: boolean}
      joint: *terms
      optimal_instruments: {type: boolean}
      balanced: {type: boolean}
      fixed: &values {type: object, additionalProperties: {type: number}}
      start: *values
      steps: {type: integer, minimum: 1, maximum: 2}
      starts: &count {type: integer, minimum: 1}
      draws: *count
      cluster: {type: string}
      max_evaluations: *count
  complements_alternatives:
    description: Named changes to `complements_model`, whose synergies and joint purchases are set side by side.
    type: [object, "null"]
    propertyNames: &model_name {pattern: "^[a-z_0-9]+$"}
    additionalProperties: {type: object, additionalProperties: false, properties: *complements_fields}
  complements_groupings:
    description: For `table_4`, `table_5` and `table_6`, the column that groups each category's products.
    type: [object, "null"]
    additionalProperties: false
    properties: {table_4: *named_terms, table_5: *named_terms, table_6: *named_terms}
  complements_merger:
    description: The producers that merge in Wang's Table 8, or `two largest`.
    type: [array, "null"]
    minItems: 1
    items: {type: string}
  complements_tax:
    description: The tax on the first category, in dollars per unit of its price.
    type: number

  goods:
    description: How each [good](probit.md#from-panel-files-to-choices) is found in IRI's files.
    type: [object, "null"]
    minProperties: 2
    additionalProperties:
      type: object
      additionalProperties: false
      required: [folder, subcategory, ounces_per_volume, serving_ounces]
      properties:
        folder: {type: string}
        subcategory: {type: string}
        ounces_per_volume: &positive {type: number, exclusiveMinimum: 0}
        serving_ounces: *positive
  probit_year:
    description: The IRI year of the panel; simulated files are always year 11.
    type: integer
    minimum: 8
    maximum: 11
  probit_cities:
    description: Each panel city, and the cities whose prices are its instruments.
    type: [object, "null"]
    minProperties: 1
    additionalProperties: *terms
  probit_sample:
    description: For receipts and Nielsen's panel, the most `households` to draw, and the last `weeks` to use.
    type: [object, "null"]
    additionalProperties: false
    properties: {households: *count, weeks: *count}
  probit_model:
    description: The probit's [specification](probit.md#specification).
    type: [object, "null"]
    additionalProperties: false
    properties: &probit_fields
      covariates: *terms
      pair_covariates: *terms
      common: *terms
      instruments: *terms
      endogenous: {type: boolean}
      heterogeneity: {enum: [random_effects, fixed_loadings, varying_loadings]}
      factors: *count
      zero_loadings: {type: array, items: {type: array, minItems: 2, maxItems: 2}}
      prior: {enum: [normal, shrinkage]}
      price_variance: {enum: [estimated, one]}
      bundles: {enum: [all, pairs]}
      boosting: {type: boolean}
      coefficient_variance: *positive
      loading_variance: *positive
      prior_scale: {enum: [standardised, raw]}
      sampler: {enum: [hamiltonian, gibbs]}
  probit_alternatives:
    description: Named changes to `probit_model`, which the target of this name sets side by side.
    type: [object, "null"]
    propertyNames: *model_name
    additionalProperties: {type: object, additionalProperties: false, properties: *probit_fields}
  probit_tax:
    description: The tax on each taxed good, in the units of its price.
    type: [object, "null"]
    additionalProperties: {type: number}
