# Written by docs/generate.py, for editors. The settings are declared in running/setting_model.py.
$defs:
  AttributeFields:
    additionalProperties: false
    properties:
      column:
        anyOf:
        - type: string
        - type: 'null'
        default: null
      levels:
        anyOf:
        - additionalProperties:
            type: string
          type: object
        - type: 'null'
        default: null
    type: object
  CategoryFields:
    additionalProperties: false
    properties:
      attributes:
        additionalProperties:
          $ref: '#/$defs/AttributeFields'
        default: {}
        type: object
      folder:
        anyOf:
        - type: string
        - type: 'null'
        default: null
      instrument_city:
        anyOf:
        - type: string
        - type: 'null'
        default: null
      per_capita:
        exclusiveMinimum: 0
        type: number
      pounds_per_volume:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
      producer_column:
        anyOf:
        - enum:
          - L3
          - L4
          - L5
          type: string
        - type: 'null'
        default: null
      products:
        minimum: 1
        type: integer
    required:
    - products
    - per_capita
    type: object
  ComplementsSpecification:
    additionalProperties: false
    properties:
      balanced:
        default: true
        description: Whether the draws come in opposite pairs with exact variances, and their error is counted.
        type: boolean
      blp_instruments:
        default: []
        description: 'Terms whose sums over other products are further instruments (Appendix L): over the producer''s others
          in the category, over its rivals'' there, and over each other category.'
        items:
          anyOf:
          - type: string
          - type: integer
        type: array
      bundles:
        default: across
        description: 'The choice set: `none`; two products `across` categories, `within` one, or any `pairs`; `multiple_units`
          of one product; or those `listed` in the table `bundles`.'
        enum:
        - none
        - across
        - within
        - pairs
        - multiple_units
        - listed
        type: string
      characteristics:
        default: []
        description: Exogenous terms in mean utility. Price always enters, and is endogenous. The constant, `1`, is reported
          if it is listed, and is otherwise absorbed.
        items:
          anyOf:
          - type: string
          - type: integer
        type: array
      cluster:
        default: none
        description: A column to cluster errors by, or `none`.
        type: string
      correlated:
        default: []
        description: Names in `random` or `random_synergies` whose coefficients are correlated with each other.
        items:
          type: string
        type: array
      demographics:
        additionalProperties:
          items:
            anyOf:
            - type: string
            - type: integer
          type: array
        default: {}
        description: A name for each interaction π, and its term and trait, such as `["price", "income"]`.
        type: object
      draws:
        default: 256
        description: The number of simulated households in each market.
        minimum: 1
        type: integer
      fixed:
        additionalProperties:
          type: number
        default: {}
        description: Values for parameters that are not estimated, by name. A synergy of `-inf` removes those bundles.
        type: object
      fixed_effects:
        default:
        - product
        description: Columns whose levels are absorbed; `category & period` crosses two.
        items:
          type: string
        type: array
      instruments:
        default: null
        description: The excluded instruments; by default the columns whose names start with `instrument`.
        items:
          type: string
        type: array
      joint:
        default: null
        description: The names of the rows of the table `joint` that are moments; by default all rows are.
        items:
          type: string
        type: array
      max_evaluations:
        default: 300
        description: The evaluations of the objective after which a search gives up and says so.
        minimum: 1
        type: integer
      most_units:
        default: 2
        description: The units in the largest bundle, under `multiple_units`.
        minimum: 2
        type: integer
      optimal_instruments:
        default: false
        description: Whether to estimate again with approximate optimal instruments.
        type: boolean
      price_by_category:
        default: false
        description: Whether each category but the first has an α of its own.
        type: boolean
      random:
        additionalProperties:
          anyOf:
          - type: string
          - type: integer
        default: {}
        description: A name for each σ, and its term. Each level of a text column has its own draw.
        type: object
      random_synergies:
        additionalProperties:
          anyOf:
          - type: string
          - type: integer
        default: {}
        description: As `random`, with the terms of synergies; ζ of equation 2.
        type: object
      start:
        additionalProperties:
          type: number
        default: {}
        description: Starting values by name, for the first search.
        type: object
      starts:
        default: 3
        description: The number of searches in the first step; all but the first start at random.
        minimum: 1
        type: integer
      steps:
        default: 2
        description: One GMM step, or two.
        maximum: 2
        minimum: 1
        type: integer
      synergies:
        additionalProperties:
          anyOf:
          - type: string
          - type: integer
        default:
          common: '1'
        description: A name for each γ of equation 14, and its term, which is summed over the bundle's units. `a * b` multiplies
          two such sums. A factor may also be `same producer`, or any other column after `same`; a column that differs among
          markets but not among their products; or a column of the table `bundles`, such as a discount. `{}` makes all synergies
          zero.
        type: object
      synergy_demographics:
        additionalProperties:
          items:
            anyOf:
            - type: string
            - type: integer
          type: array
        default: {}
        description: As `demographics`, with the terms of synergies.
        type: object
    type: object
  ExtraDataset:
    additionalProperties: false
    properties:
      allocation:
        default: units
        description: The weights ω, as shares of a bundle's units or equal among its products.
        enum:
        - units
        - equal
        type: string
      baseline_shares:
        anyOf:
        - enum:
          - observed
          - smoothed
          type: string
        - type: 'null'
        default: null
        description: The shares that costs and scenarios start from; by default `smoothed` for `all_offers` only.
      bootstrap_method:
        default: parametric
        description: Parameter draws as in the paper, or resamples of the clusters that are estimated again.
        enum:
        - parametric
        - resample
        type: string
      categories:
        anyOf:
        - additionalProperties:
            $ref: '#/$defs/CategoryFields'
          type: object
        - type: 'null'
        default: null
        description: How each [category](complements.md#from-store-files-to-shares) is read and its market sized.
      category:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: 'Which category feeds the PONL: any of [the Complete Journey''s](store.md#any-category), by default soft
          drinks; or

          one in `category_column` of your receipts, by default all together.'
      category_column:
        default: category
        description: The column of `products` by which receipts also feed Wang's and Sun's models; `none` for neither.
        type: string
      category_nest:
        anyOf:
        - enum:
          - none
          - estimated
          type: string
        - exclusiveMinimum: 0
          maximum: 1
          type: number
        default: none
        description: 'Our extension, a nest above those of the products: `none` as in the paper, `estimated`, or its parameter
          μ, in (0, 1]. The lower μ is, the more often a shopper who leaves a brand buys another.'
      characteristic_instruments:
        default: []
        description: 'Further instruments from those (section 3.3): `rivals`, their sums over the other products; and `bundles`,
          their mean over the bundles of the product''s nest.'
        items:
          enum:
          - rivals
          - bundles
          type: string
        type: array
      characteristics:
        default: []
        description: Columns of `prices`, `shelf` or `lines` that enter equation 5 as x.
        items:
          type: string
        type: array
      cities:
        default: []
        description: Each panel city and the city whose prices are its instruments, as `PITTSFIELD:BOSTON`.
        items:
          pattern: ^[^:]+:[^:]+$
          type: string
        type: array
      cluster:
        default: market
        description: The level at which errors are clustered; `none` gives heteroskedasticity-robust errors.
        enum:
        - market
        - store
        - period
        - product_period
        - none
        - default
        type: string
      complements_alternatives:
        default: {}
        description: Named changes to `complements_model`, whose synergies and joint purchases are set side by side.
        patternProperties:
          ^[a-z_0-9]+$:
            $ref: '#/$defs/ComplementsSpecification'
        type: object
      complements_city:
        default: PITTSFIELD
        description: The IRI city whose stores are the markets.
        type: string
      complements_groupings:
        additionalProperties:
          additionalProperties:
            type: string
          type: object
        default: {}
        description: For each of three tables, the column that groups each category's products.
        propertyNames:
          enum:
          - table_4
          - table_5
          - table_6
        type: object
      complements_merger:
        default:
        - two largest
        description: The producers that merge in Wang's Table 8, or `two largest`.
        items:
          type: string
        minItems: 1
        type: array
      complements_model:
        $ref: '#/$defs/ComplementsSpecification'
        default:
          random:
            price: price
        description: The full model's [specification](complements.md#specification).
      complements_scenarios:
        additionalProperties:
          $ref: '#/$defs/bundledemand__running__setting_types__Scenario__2'
        default: {}
        description: '[Scenarios](policy.md#scenarios) to simulate in Wang''s model beside the paper''s, by name.'
        type: object
      complements_tax:
        default: 0.25
        description: The tax on the first category, in dollars per unit of its price.
        type: number
      data_dir:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The folder of `iri`, `nielsen` or `own`. It is only ever read.
      elasticity_market:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The market for which bundle elasticities are written; by default the one with most purchases.
      estimator:
        default: c2sls
        description: The estimator that synergies and the supply side use.
        enum:
        - c2sls
        - zero_robust
        - all_offers
        type: string
      externality:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          propertyNames:
            enum:
            - volume
            - sugar_oz
          type: object
        - type: 'null'
        default: null
        description: 'What a unit of volume costs others, in money, or `{sugar_oz: 0.01}` for an ounce of added sugar. With
          it, even at

          0, results have [total welfare](policy.md#who-gains-and-who-loses).'
      extra_scenarios:
        additionalProperties:
          $ref: '#/$defs/bundledemand__running__setting_types__Scenario__1'
        default: {}
        description: Scenarios to simulate as well.
        type: object
      extra_variants:
        additionalProperties:
          $ref: '#/$defs/Variant'
        default: {}
        description: Variants to try as well.
        type: object
      fixed_effects:
        default:
        - product_group
        - store
        - period
        description: The fixed effects of equation 23.
        items:
          enum:
          - product_group
          - store
          - period
          type: string
        type: array
      goods:
        anyOf:
        - additionalProperties:
            $ref: '#/$defs/GoodFields'
          minProperties: 2
          type: object
        - type: 'null'
        default: null
        description: How each [good](probit.md#from-panel-files-to-choices) is found in IRI's files.
      group_by:
        default: household_size
        description: The trait that a plain list of ranges in `groups` refers to.
        enum:
        - household_size
        - income
        - children
        - past_litres
        type: string
      groups:
        anyOf:
        - items:
            type: string
          minItems: 1
          type: array
        - additionalProperties:
            items:
              type: string
            minItems: 1
            type: array
          propertyNames:
            enum:
            - household_size
            - income
            - children
            - past_litres
          type: object
        default:
        - single:1
        - multi:2+
        description: 'Household [groups](data.md#household-groups), each a name and a range of `group_by`; one bare name for
          a single

          group. Ranges listed under each of two traits are crossed.'
      households:
        default: buyers
        description: Which households to keep.
        enum:
        - buyers
        - static
        - static_buyers
        - all
        type: string
      implausible_packs:
        default: set_aside
        description: What is done with a pack whose price per size is far from the others', in all but IRI's layout.
        enum:
        - set_aside
        - keep
        type: string
      income_cuts:
        default:
        - 35
        - 75
        description: Where medium and high incomes start, in $1,000s.
        items:
          anyOf:
          - type: integer
          - type: number
        maxItems: 2
        minItems: 2
        type: array
      instruments:
        default:
        - own_price
        - retailer_price
        - producer_price
        description: 'The Hausman prices to build; pairwise products are added, except with `offer_price`. By default none
          if you

          supply a table of instruments.'
        items:
          enum:
          - own_price
          - retailer_price
          - producer_price
          - bulk_price
          - price_index
          - offer_price
          type: string
        minItems: 1
        type: array
      integration:
        default: quadrature
        description: 'How it is integrated: by Gauss-Hermite quadrature, or by Appendix E''s expansion.'
        enum:
        - quadrature
        - second_order
        type: string
      iri_outlets:
        default:
        - GR
        description: Grocery stores, drug stores or both.
        items:
          enum:
          - GR
          - DR
          type: string
        minItems: 1
        type: array
      iri_years:
        anyOf:
        - items:
            maximum: 11
            minimum: 8
            type: integer
          minItems: 1
          type: array
        - type: 'null'
        default: null
        description: IRI's years to read; 8 is 2008.
      largest_purchase:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: Trips that buy more than this of one product, in the measure of `size`, are set aside and counted.
      like:
        default: own
        description: The shipped dataset whose reader and defaults it has.
        type: string
      margin:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 1
          type: number
        - type: 'null'
        default: null
        description: The known ratio of total profit to total spending, such as 0.3. By default prices maximise profit.
      max_iterations:
        default: 1000
        description: The iterations after which estimation gives up and says so.
        minimum: 1
        type: integer
      measure:
        default: exact
        description: Whether prices per size, taxes, sugar and volume use what was really bought, or whole units as in the
          paper.
        enum:
        - exact
        - rounded
        type: string
      merger:
        default:
        - two largest
        description: The producers that merge, such as `North,South`, or `two largest` by volume sold.
        items:
          type: string
        minItems: 1
        type: array
      method:
        default: newton
        description: Newton's method, or the paper's iteration (section 4.2). Both reach the same point.
        enum:
        - newton
        - paper
        type: string
      money_label:
        default: $
        description: What exhibits call the currency, such as `€`.
        type: string
      never_alone:
        default: split
        description: The treatment of products that a market and group never buys as a single unit (Appendix G).
        enum:
        - split
        - drop
        - exact
        type: string
      nielsen_brands:
        default: 30
        description: How many brands are products of their own, by spending.
        minimum: 1
        type: integer
      nielsen_dmas:
        anyOf:
        - items:
            type: integer
          minItems: 1
          type: array
        - type: 'null'
        default: null
        description: The codes of the media markets to study; by default all. The others still give instruments.
      nielsen_markets:
        default: retailer
        description: 'What counts as a store: a retailer in a media market, a single store, or a whole media market.'
        enum:
        - retailer
        - store
        - dma
        type: string
      nielsen_modules:
        default:
        - 1484
        - 1553
        description: The product modules; by default regular and low-calorie soft drinks.
        items:
          minimum: 1
          type: integer
        minItems: 1
        type: array
      nielsen_producers:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: A table with the columns `brand` and `producer`.
      nielsen_stores:
        default: 1000
        description: How many of those are kept, by their purchases.
        minimum: 1
        type: integer
      nielsen_years:
        anyOf:
        - items:
            minimum: 2004
            type: integer
          minItems: 1
          type: array
        - type: 'null'
        default: null
        description: The panel years to read; by default all in `data_dir`.
      period_weeks:
        default: 4
        description: The length of a market's period.
        minimum: 1
        type: integer
      population:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: The people that an IRI store could serve; by default those in the city's panel households.
      price_setter:
        default: producers
        description: Who [sets prices](policy.md#who-sets-prices), in the PONL and in Wang's model. The papers have the producers.
        enum:
        - producers
        - retailer
        type: string
      probit_alternatives:
        default:
          exogenous_prices:
            endogenous: false
          fixed_loadings:
            heterogeneity: fixed_loadings
          random_effects:
            heterogeneity: random_effects
          varying_loadings:
            heterogeneity: varying_loadings
        description: Named changes to `probit_model`, which the target of this name sets side by side.
        patternProperties:
          ^[a-z_0-9]+$:
            $ref: '#/$defs/ProbitSpecification'
        type: object
      probit_cities:
        anyOf:
        - additionalProperties:
            items:
              type: string
            type: array
          minProperties: 1
          type: object
        - type: 'null'
        default: null
        description: Each panel city, and the cities whose prices are its instruments.
      probit_counterfactuals:
        additionalProperties:
          additionalProperties:
            additionalProperties:
              type: number
            type: object
          propertyNames:
            enum:
            - set
            - multiply
            - add
          type: object
        default: {}
        description: '[Changes](probit.md#counterfactuals) in any variables of the utilities, by name.'
        type: object
      probit_model:
        $ref: '#/$defs/ProbitSpecification'
        default: {}
        description: The probit's [specification](probit.md#specification).
      probit_pass_through:
        default: 1
        description: The share of that tax which is added to prices.
        maximum: 3
        minimum: 0
        type: number
      probit_sample:
        additionalProperties:
          minimum: 1
          type: integer
        default: {}
        description: For receipts and Nielsen's panel, the most households to draw, and the last weeks to use.
        propertyNames:
          enum:
          - households
          - weeks
        type: object
      probit_tax:
        additionalProperties:
          type: number
        default: {}
        description: The tax on each taxed good, in the units of its price.
        type: object
      probit_year:
        default: 11
        description: The IRI year of the panel; simulated files are always year 11.
        maximum: 11
        minimum: 8
        type: integer
      producer_classes:
        additionalProperties:
          items:
            type: string
          type: array
        default: {}
        description: 'Producers that share a λ under `by_group_producer`, such as `{"Large": ["North", "South"]}`. A producer
          that is not listed has its own.'
        type: object
      producer_column:
        default: L3
        description: IRI's column for the producer, which is the parent company (L3), the vendor (L4) or the brand (L5).
        enum:
        - L3
        - L4
        - L5
        type: string
      producers:
        anyOf:
        - additionalProperties:
            type: string
          type: object
        - type: 'null'
        default: null
        description: Each producer's name, and a regular expression for it in IRI's `producer_column`.
      quadrature_nodes:
        default: 21
        description: The number of Gauss-Hermite nodes.
        maximum: 150
        minimum: 2
        type: integer
      random_coefficient:
        default: none
        description: A normal random coefficient for C2SLS, with a variance for each group.
        enum:
        - none
        - price
        - size
        type: string
      scenarios:
        additionalProperties:
          $ref: '#/$defs/bundledemand__running__setting_types__Scenario__1'
        default:
          equivalent_tax:
            same_sugar_as: linear_sugary
          linear:
            linear:
            - all
          linear_as_printed:
            as_printed: true
            linear:
            - all
          linear_sugary:
            linear:
            - sugary
          merger:
            merge:
            - $merger
          sugar_tax:
            sugar_tax: $sugar_tax
        description: The [scenarios](policy.md#scenarios) to simulate, by name.
        type: object
      season_periods:
        default: null
        description: The periods in a season, within which μ is estimated. By default a quarter of them, at most 13.
        minimum: 2
        type: integer
      size_label:
        default: litre
        description: What exhibits call that measure, such as `gram`.
        type: string
      specification:
        default: common
        description: The fit that synergies and the supply side use.
        enum:
        - common
        - by_group
        - by_group_producer
        - by_product
        type: string
      specifications:
        default:
        - common
        - by_group
        - by_group_producer
        - by_product
        description: The fits to estimate.
        items:
          enum:
          - common
          - by_group
          - by_group_producer
          - by_product
          type: string
        minItems: 1
        type: array
      store_pools:
        anyOf:
        - minimum: 2
          type: integer
        - type: 'null'
        default: null
        description: How many pools the stores of the Complete Journey, or of your receipts, are merged into.
      sugar_table:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: A table with the columns `product` and `sugar_oz_per_litre`, for scanner data.
      sugar_tax:
        default: 0.01
        description: Dollars per ounce of added sugar.
        type: number
      sweeps:
        additionalProperties:
          $ref: '#/$defs/SweepFields'
        default: {}
        description: '[Curves](policy.md#sweeps) over one number of a scenario, by name.'
        type: object
      title:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: Its name in the report and on the console.
      tolerance:
        default: 1.0e-10
        description: The change below which estimation has converged.
        exclusiveMinimum: 0
        type: number
      trips_per_year:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: Scales Tables 6 to 8 where the data do not follow households; without it they are per trip.
      unit_litres:
        default: 1
        description: The size of one unit.
        exclusiveMinimum: 0
        type: number
      unit_size:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: Another name for `unit_litres`, in the measure of your column `size`.
      unknown_traits:
        default: auto
        description: 'Whether trips of which a trait is unknown form the group `unknown`, or are dropped. With `auto` they
          form it if

          they make over 3% of the purchases.'
        enum:
        - auto
        - group
        - drop
        type: string
      variants:
        anyOf:
        - additionalProperties:
            $ref: '#/$defs/Variant'
          type: object
        - type: 'null'
        default: null
        description: 'Named changes to the settings, under which the PONL''s answer is [found again](robustness.md). By default
          they

          follow from the dataset''s own settings; `{}` turns them off.'
      wald_tests:
        additionalProperties:
          items:
            type: string
          minItems: 1
          type: array
        default: {}
        description: '[Restrictions to test](ponl.md#tests-of-restrictions), by name: an equation such as `lambda = 1`, or
          a list.'
        type: object
      weight_matrix:
        default: 2sls
        description: Two-stage least squares, or the identity matrix of equation 22 as printed.
        enum:
        - 2sls
        - identity
        type: string
    type: object
  GoodFields:
    additionalProperties: false
    properties:
      folder:
        type: string
      ounces_per_volume:
        exclusiveMinimum: 0
        type: number
      serving_ounces:
        exclusiveMinimum: 0
        type: number
      subcategory:
        type: string
    required:
    - folder
    - subcategory
    - ounces_per_volume
    - serving_ounces
    type: object
  ProbitSpecification:
    additionalProperties: false
    properties:
      boosting:
        default: true
        description: Whether step 5 of section 3.2 trades scale between factors and loadings, which speeds mixing.
        type: boolean
      bundles:
        default: all
        description: Whether a household may buy any subset of the goods, or at most a pair.
        enum:
        - all
        - pairs
        type: string
      coefficient_variance:
        default: 100.0
        description: The variance of the coefficients' normal prior, whose mean is zero.
        exclusiveMinimum: 0
        type: number
      common:
        default: []
        description: Those of `price`, the covariates and the pair covariates whose coefficient all goods or pairs share.
        items:
          type: string
        type: array
      common_shocks:
        default: null
        description: 'Our extension: the column, such as `city`, whose levels share a price shock in each period. A control
          for that shock then enters each utility and each good''s first stage.'
        type: string
      covariates:
        default: []
        description: Variables that enter each good's utility, beside its price and a constant, and its price equation.
        items:
          type: string
        type: array
      endogenous:
        anyOf:
        - type: boolean
        - items:
            type: string
          type: array
        default: true
        description: 'Whether prices have equations (equation 8) whose errors share the factors. Or the variables that do:
          `price` or a covariate for all goods, or a column such as `price_cola` for one.'
      factors:
        default: null
        description: The number of factors. By default, the rule of Table 2.
        minimum: 1
        type: integer
      heterogeneity:
        default: varying_loadings
        description: 'How households'' tastes differ (section 2.6): by random effects, or by factors whose loadings are fixed
          or vary by period.'
        enum:
        - random_effects
        - fixed_loadings
        - varying_loadings
        type: string
      instruments:
        default: null
        description: Variables that enter the price equations only. By default, those whose names start with `instrument`.
        items:
          type: string
        type: array
      loading_variance:
        default: 1.0
        description: The variance of the loadings' normal prior, whose mean is zero.
        exclusiveMinimum: 0
        type: number
      pair_covariates:
        default: []
        description: Variables that enter each pair's bundle effect, beside a constant.
        items:
          type: string
        type: array
      price_variance:
        default: estimated
        description: 'The variance of the price equations'' own errors: estimated, or one as in the paper.'
        enum:
        - estimated
        - one
        type: string
      prior:
        default: normal
        description: 'The prior on loadings: normal; the cumulative shrinkage prior; or our `pooled`, under which each period''s
          loadings scatter around their mean.'
        enum:
        - normal
        - shrinkage
        - pooled
        type: string
      prior_scale:
        default: standardised
        description: Whether the priors hold for standardised variables, or for the raw ones as in the paper.
        enum:
        - standardised
        - raw
        type: string
      sampler:
        default: hamiltonian
        description: Hamiltonian Monte Carlo, or the paper's six Gibbs steps. Both draw from the same posterior.
        enum:
        - hamiltonian
        - gibbs
        type: string
      zero_loadings:
        default: []
        description: Loadings that are held at zero, each as an equation and a factor counted from 1, such as `["price_cola",
          1]`.
        items:
          items:
            anyOf:
            - type: string
            - type: integer
          type: array
        type: array
    type: object
  SweepFields:
    additionalProperties: false
    properties:
      field:
        description: The scenario's field that takes the values, such as `unit_tax`.
        type: string
      measure:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The measure to draw; by default `welfare_change` with an `externality`, and otherwise `volume_percent`.
      scenario:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: The scenario in which the number changes; by default one that has nothing else.
      values:
        description: The numbers to try.
        items:
          type: number
        minItems: 1
        type: array
    required:
    - field
    - values
    type: object
  Variant:
    additionalProperties: false
    properties:
      allocation:
        default: units
        description: The weights ω, as shares of a bundle's units or equal among its products.
        enum:
        - units
        - equal
        type: string
      baseline_shares:
        anyOf:
        - enum:
          - observed
          - smoothed
          type: string
        - type: 'null'
        default: null
        description: The shares that costs and scenarios start from; by default `smoothed` for `all_offers` only.
      category_nest:
        anyOf:
        - enum:
          - none
          - estimated
          type: string
        - exclusiveMinimum: 0
          maximum: 1
          type: number
        default: none
        description: 'Our extension, a nest above those of the products: `none` as in the paper, `estimated`, or its parameter
          μ, in (0, 1]. The lower μ is, the more often a shopper who leaves a brand buys another.'
      characteristic_instruments:
        default: []
        description: 'Further instruments from those (section 3.3): `rivals`, their sums over the other products; and `bundles`,
          their mean over the bundles of the product''s nest.'
        items:
          enum:
          - rivals
          - bundles
          type: string
        type: array
      characteristics:
        default: []
        description: Columns of `prices`, `shelf` or `lines` that enter equation 5 as x.
        items:
          type: string
        type: array
      cluster:
        default: market
        description: The level at which errors are clustered; `none` gives heteroskedasticity-robust errors.
        enum:
        - market
        - store
        - period
        - product_period
        - none
        type: string
      estimator:
        default: c2sls
        description: The estimator that synergies and the supply side use.
        enum:
        - c2sls
        - zero_robust
        - all_offers
        type: string
      fixed_effects:
        default:
        - product_group
        - store
        - period
        description: The fixed effects of equation 23.
        items:
          enum:
          - product_group
          - store
          - period
          type: string
        type: array
      group_by:
        default: household_size
        description: The trait that a plain list of ranges in `groups` refers to.
        enum:
        - household_size
        - income
        - children
        - past_litres
        type: string
      groups:
        anyOf:
        - items:
            type: string
          minItems: 1
          type: array
        - additionalProperties:
            items:
              type: string
            minItems: 1
            type: array
          propertyNames:
            enum:
            - household_size
            - income
            - children
            - past_litres
          type: object
        default:
        - single:1
        - multi:2+
        description: 'Household [groups](data.md#household-groups), each a name and a range of `group_by`; one bare name for
          a single

          group. Ranges listed under each of two traits are crossed.'
      households:
        default: buyers
        description: Which households to keep.
        enum:
        - buyers
        - static
        - static_buyers
        - all
        type: string
      instruments:
        default:
        - own_price
        - retailer_price
        - producer_price
        description: 'The Hausman prices to build; pairwise products are added, except with `offer_price`. By default none
          if you

          supply a table of instruments.'
        items:
          enum:
          - own_price
          - retailer_price
          - producer_price
          - bulk_price
          - price_index
          - offer_price
          type: string
        minItems: 1
        type: array
      integration:
        default: quadrature
        description: 'How it is integrated: by Gauss-Hermite quadrature, or by Appendix E''s expansion.'
        enum:
        - quadrature
        - second_order
        type: string
      largest_purchase:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - pattern: ^[0-9]{1,2}(\.[0-9]+)?%$
          type: string
        - type: 'null'
        default: null
      margin:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 1
          type: number
        - type: 'null'
        default: null
        description: The known ratio of total profit to total spending, such as 0.3. By default prices maximise profit.
      max_iterations:
        default: 1000
        description: The iterations after which estimation gives up and says so.
        minimum: 1
        type: integer
      measure:
        default: exact
        description: Whether prices per size, taxes, sugar and volume use what was really bought, or whole units as in the
          paper.
        enum:
        - exact
        - rounded
        type: string
      method:
        default: newton
        description: Newton's method, or the paper's iteration (section 4.2). Both reach the same point.
        enum:
        - newton
        - paper
        type: string
      never_alone:
        default: split
        description: The treatment of products that a market and group never buys as a single unit (Appendix G).
        enum:
        - split
        - drop
        - exact
        type: string
      period_weeks:
        default: 4
        description: The length of a market's period.
        minimum: 1
        type: integer
      price_setter:
        default: producers
        description: Who [sets prices](policy.md#who-sets-prices), in the PONL and in Wang's model. The papers have the producers.
        enum:
        - producers
        - retailer
        type: string
      producer_classes:
        additionalProperties:
          items:
            type: string
          type: array
        default: {}
        description: 'Producers that share a λ under `by_group_producer`, such as `{"Large": ["North", "South"]}`. A producer
          that is not listed has its own.'
        type: object
      quadrature_nodes:
        default: 21
        description: The number of Gauss-Hermite nodes.
        maximum: 150
        minimum: 2
        type: integer
      random_coefficient:
        default: none
        description: A normal random coefficient for C2SLS, with a variance for each group.
        enum:
        - none
        - price
        - size
        type: string
      season_periods:
        default: null
        description: The periods in a season, within which μ is estimated. By default a quarter of them, at most 13.
        minimum: 2
        type: integer
      specification:
        default: common
        description: The fit that synergies and the supply side use.
        enum:
        - common
        - by_group
        - by_group_producer
        - by_product
        type: string
      store_pools:
        anyOf:
        - minimum: 2
          type: integer
        - type: 'null'
        default: null
        description: How many pools the stores of the Complete Journey, or of your receipts, are merged into.
      tolerance:
        default: 1.0e-10
        description: The change below which estimation has converged.
        exclusiveMinimum: 0
        type: number
      unit_litres:
        default: 1
        description: The size of one unit.
        exclusiveMinimum: 0
        type: number
      unit_size:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: Another name for `unit_litres`, in the measure of your column `size`.
      unknown_traits:
        default: auto
        description: 'Whether trips of which a trait is unknown form the group `unknown`, or are dropped. With `auto` they
          form it if

          they make over 3% of the purchases.'
        enum:
        - auto
        - group
        - drop
        type: string
      weight_matrix:
        default: 2sls
        description: Two-stage least squares, or the identity matrix of equation 22 as printed.
        enum:
        - 2sls
        - identity
        type: string
    type: object
  bundledemand__running__setting_types__Scenario__1:
    additionalProperties: false
    properties:
      ad_valorem_tax:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: A tax that is a share of the price before it, such as 0.1, for all products or by name. It is above -1
          and at most 3.
      as_printed:
        default: false
        description: Whether those prices solve equation 53 as printed, which is not the profit maximum.
        type: boolean
      characteristics:
        additionalProperties:
          anyOf:
          - type: number
          - additionalProperties:
              type: number
            type: object
        default: {}
        description: New values of the fit's characteristics, each for all products or by name.
        type: object
      cost_change:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: The proportional change in marginal costs, from -1 to 3, for all products or by name.
      linear:
        default: []
        description: 'The products that must have one price per size: `all`, `sugary`, or a list of names.'
        items:
          type: string
        type: array
      match:
        additionalProperties:
          type: string
        default: {}
        description: Another scenario's name under `scenario`, and a `measure`, by default `volume`. This scenario's taxes
          are then scaled until the total of that measure is the same in both.
        type: object
      merge:
        default: []
        description: Producers that set their prices together, or `two largest` by volume sold, or `all`.
        items:
          type: string
        type: array
      no_multibuy:
        default: []
        description: 'The products of which several packs must cost that many times one: `all`, `sugary`, or a list of names.
          Firms reset each pack''s price, so a larger pack may stay cheaper per size.'
        items:
          type: string
        type: array
      owners:
        additionalProperties:
          type: string
        default: {}
        description: A new owner for each name.
        type: object
      pass_through:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: null
        description: The share of the scenario's taxes that is added to prices, from 0 to 3, in place of an equilibrium. Where
          it is given by name, it is 1 for the other products.
      portion_cap:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: null
        description: A size in units, for all products or by name. Larger offers cost the same per size as the largest offer
          within it.
      price_change:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: null
        description: Proportional changes in prices, above -1 and at most 3, for all products or by name. They are imposed,
          and no firm responds. With 0, any other field takes effect without a response.
      price_floor:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: The least price per unit of true size, tax included, for all products or by name.
      remove:
        default: []
        description: The products that are withdrawn, with every bundle that holds them.
        items:
          type: string
        type: array
      same_sugar_as:
        default: null
        description: Another scenario's name. The sugar tax is then set to cut added sugar by as much.
        type: string
      sugar_tax:
        anyOf:
        - type: number
        - const: $sugar_tax
          type: string
        default: 0.0
        description: A tax, in money per ounce of added sugar.
      unit_tax:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: A tax, in money per unit of true size, for all products or by name.
    type: object
  bundledemand__running__setting_types__Scenario__2:
    additionalProperties: false
    properties:
      ad_valorem_tax:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: A tax that is a share of the price before it, such as 0.1, for all products or by name. It is above -1
          and at most 3.
      as_printed:
        default: false
        description: Whether those prices solve equation 53 as printed, which is not the profit maximum.
        type: boolean
      characteristics:
        additionalProperties:
          anyOf:
          - type: number
          - additionalProperties:
              type: number
            type: object
        default: {}
        description: New values of the fit's characteristics, each for all products or by name.
        type: object
      cost_change:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: The proportional change in marginal costs, from -1 to 3, for all products or by name.
      linear:
        default: []
        description: 'The products that must have one price per size: `all`, `sugary`, or a list of names.'
        items:
          type: string
        type: array
      match:
        additionalProperties:
          type: string
        default: {}
        description: Another scenario's name under `scenario`, and a `measure`, by default `volume`. This scenario's taxes
          are then scaled until the total of that measure is the same in both.
        type: object
      merge:
        default: []
        description: Producers that set their prices together, or `two largest` by volume sold, or `all`.
        items:
          type: string
        type: array
      no_multibuy:
        default: []
        description: 'The products of which several packs must cost that many times one: `all`, `sugary`, or a list of names.
          Firms reset each pack''s price, so a larger pack may stay cheaper per size.'
        items:
          type: string
        type: array
      owners:
        additionalProperties:
          type: string
        default: {}
        description: A new owner for each name.
        type: object
      pass_through:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: null
        description: The share of the scenario's taxes that is added to prices, from 0 to 3, in place of an equilibrium. Where
          it is given by name, it is 1 for the other products.
      portion_cap:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: null
        description: A size in units, for all products or by name. Larger offers cost the same per size as the largest offer
          within it.
      price_change:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: null
        description: Proportional changes in prices, above -1 and at most 3, for all products or by name. They are imposed,
          and no firm responds. With 0, any other field takes effect without a response.
      price_floor:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: The least price per unit of true size, tax included, for all products or by name.
      remove:
        default: []
        description: The products that are withdrawn, with every bundle that holds them.
        items:
          type: string
        type: array
      same_sugar_as:
        default: null
        description: Another scenario's name. The sugar tax is then set to cut added sugar by as much.
        type: string
      sugar_tax:
        default: 0.0
        description: A tax, in money per ounce of added sugar.
        type: number
      unit_tax:
        anyOf:
        - type: number
        - additionalProperties:
            type: number
          type: object
        default: 0.0
        description: A tax, in money per unit of true size, for all products or by name.
    type: object
additionalProperties: false
description: The settings of bundledemand's workflow.
properties:
  allocation:
    default: units
    description: The weights ω, as shares of a bundle's units or equal among its products.
    enum:
    - units
    - equal
    type: string
  baseline_shares:
    anyOf:
    - enum:
      - observed
      - smoothed
      type: string
    - type: 'null'
    default: null
    description: The shares that costs and scenarios start from; by default `smoothed` for `all_offers` only.
  bootstrap_method:
    default: parametric
    description: Parameter draws as in the paper, or resamples of the clusters that are estimated again.
    enum:
    - parametric
    - resample
    type: string
  categories:
    anyOf:
    - additionalProperties:
        $ref: '#/$defs/CategoryFields'
      type: object
    - type: 'null'
    default: null
    description: How each [category](complements.md#from-store-files-to-shares) is read and its market sized.
  category:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Which category feeds the PONL: any of [the Complete Journey''s](store.md#any-category), by default soft
      drinks; or

      one in `category_column` of your receipts, by default all together.'
  category_column:
    default: category
    description: The column of `products` by which receipts also feed Wang's and Sun's models; `none` for neither.
    type: string
  category_nest:
    anyOf:
    - enum:
      - none
      - estimated
      type: string
    - exclusiveMinimum: 0
      maximum: 1
      type: number
    default: none
    description: 'Our extension, a nest above those of the products: `none` as in the paper, `estimated`, or its parameter
      μ, in (0, 1]. The lower μ is, the more often a shopper who leaves a brand buys another.'
  characteristic_instruments:
    default: []
    description: 'Further instruments from those (section 3.3): `rivals`, their sums over the other products; and `bundles`,
      their mean over the bundles of the product''s nest.'
    items:
      enum:
      - rivals
      - bundles
      type: string
    type: array
  characteristics:
    default: []
    description: Columns of `prices`, `shelf` or `lines` that enter equation 5 as x.
    items:
      type: string
    type: array
  cities:
    default: []
    description: Each panel city and the city whose prices are its instruments, as `PITTSFIELD:BOSTON`.
    items:
      pattern: ^[^:]+:[^:]+$
      type: string
    type: array
  cluster:
    default: market
    description: The level at which errors are clustered; `none` gives heteroskedasticity-robust errors.
    enum:
    - market
    - store
    - period
    - product_period
    - none
    - default
    type: string
  complements_alternatives:
    default: {}
    description: Named changes to `complements_model`, whose synergies and joint purchases are set side by side.
    patternProperties:
      ^[a-z_0-9]+$:
        $ref: '#/$defs/ComplementsSpecification'
    type: object
  complements_city:
    default: PITTSFIELD
    description: The IRI city whose stores are the markets.
    type: string
  complements_groupings:
    additionalProperties:
      additionalProperties:
        type: string
      type: object
    default: {}
    description: For each of three tables, the column that groups each category's products.
    propertyNames:
      enum:
      - table_4
      - table_5
      - table_6
    type: object
  complements_merger:
    default:
    - two largest
    description: The producers that merge in Wang's Table 8, or `two largest`.
    items:
      type: string
    minItems: 1
    type: array
  complements_model:
    $ref: '#/$defs/ComplementsSpecification'
    default:
      random:
        price: price
    description: The full model's [specification](complements.md#specification).
  complements_scenarios:
    additionalProperties:
      $ref: '#/$defs/bundledemand__running__setting_types__Scenario__2'
    default: {}
    description: '[Scenarios](policy.md#scenarios) to simulate in Wang''s model beside the paper''s, by name.'
    type: object
  complements_tax:
    default: 0.25
    description: The tax on the first category, in dollars per unit of its price.
    type: number
  data_dir:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The folder of `iri`, `nielsen` or `own`. It is only ever read.
  datasets:
    default:
    - synthetic
    - complete_journey
    description: 'The data to run on: `synthetic`, `complete_journey`, `iri`, `nielsen`, `own`, [the store''s](store.md),
      or any of

      `extra_datasets`. If you name extra datasets, the default is those.'
    items:
      type: string
    minItems: 1
    type: array
  elasticity_market:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The market for which bundle elasticities are written; by default the one with most purchases.
  estimator:
    default: c2sls
    description: The estimator that synergies and the supply side use.
    enum:
    - c2sls
    - zero_robust
    - all_offers
    type: string
  externality:
    anyOf:
    - type: number
    - additionalProperties:
        type: number
      propertyNames:
        enum:
        - volume
        - sugar_oz
      type: object
    - type: 'null'
    default: null
    description: 'What a unit of volume costs others, in money, or `{sugar_oz: 0.01}` for an ounce of added sugar. With it,
      even at

      0, results have [total welfare](policy.md#who-gains-and-who-loses).'
  extra_datasets:
    additionalProperties:
      $ref: '#/$defs/ExtraDataset'
    default: {}
    description: '[Datasets of your own naming](#several-datasets), each with its own settings.'
    type: object
  extra_scenarios:
    additionalProperties:
      $ref: '#/$defs/bundledemand__running__setting_types__Scenario__1'
    default: {}
    description: Scenarios to simulate as well.
    type: object
  extra_variants:
    additionalProperties:
      $ref: '#/$defs/Variant'
    default: {}
    description: Variants to try as well.
    type: object
  fixed_effects:
    default:
    - product_group
    - store
    - period
    description: The fixed effects of equation 23.
    items:
      enum:
      - product_group
      - store
      - period
      type: string
    type: array
  goods:
    anyOf:
    - additionalProperties:
        $ref: '#/$defs/GoodFields'
      minProperties: 2
      type: object
    - type: 'null'
    default: null
    description: How each [good](probit.md#from-panel-files-to-choices) is found in IRI's files.
  group_by:
    default: household_size
    description: The trait that a plain list of ranges in `groups` refers to.
    enum:
    - household_size
    - income
    - children
    - past_litres
    type: string
  groups:
    anyOf:
    - items:
        type: string
      minItems: 1
      type: array
    - additionalProperties:
        items:
          type: string
        minItems: 1
        type: array
      propertyNames:
        enum:
        - household_size
        - income
        - children
        - past_litres
      type: object
    default:
    - single:1
    - multi:2+
    description: 'Household [groups](data.md#household-groups), each a name and a range of `group_by`; one bare name for a
      single

      group. Ranges listed under each of two traits are crossed.'
  households:
    default: buyers
    description: Which households to keep.
    enum:
    - buyers
    - static
    - static_buyers
    - all
    type: string
  implausible_packs:
    default: set_aside
    description: What is done with a pack whose price per size is far from the others', in all but IRI's layout.
    enum:
    - set_aside
    - keep
    type: string
  income_cuts:
    default:
    - 35
    - 75
    description: Where medium and high incomes start, in $1,000s.
    items:
      anyOf:
      - type: integer
      - type: number
    maxItems: 2
    minItems: 2
    type: array
  instruments:
    default:
    - own_price
    - retailer_price
    - producer_price
    description: 'The Hausman prices to build; pairwise products are added, except with `offer_price`. By default none if
      you

      supply a table of instruments.'
    items:
      enum:
      - own_price
      - retailer_price
      - producer_price
      - bulk_price
      - price_index
      - offer_price
      type: string
    minItems: 1
    type: array
  integration:
    default: quadrature
    description: 'How it is integrated: by Gauss-Hermite quadrature, or by Appendix E''s expansion.'
    enum:
    - quadrature
    - second_order
    type: string
  iri_outlets:
    default:
    - GR
    description: Grocery stores, drug stores or both.
    items:
      enum:
      - GR
      - DR
      type: string
    minItems: 1
    type: array
  iri_years:
    anyOf:
    - items:
        maximum: 11
        minimum: 8
        type: integer
      minItems: 1
      type: array
    - type: 'null'
    default: null
    description: IRI's years to read; 8 is 2008.
  largest_purchase:
    anyOf:
    - exclusiveMinimum: 0
      type: number
    - type: 'null'
    default: null
    description: Trips that buy more than this of one product, in the measure of `size`, are set aside and counted.
  margin:
    anyOf:
    - exclusiveMinimum: 0
      maximum: 1
      type: number
    - type: 'null'
    default: null
    description: The known ratio of total profit to total spending, such as 0.3. By default prices maximise profit.
  max_iterations:
    default: 1000
    description: The iterations after which estimation gives up and says so.
    minimum: 1
    type: integer
  measure:
    default: exact
    description: Whether prices per size, taxes, sugar and volume use what was really bought, or whole units as in the paper.
    enum:
    - exact
    - rounded
    type: string
  merger:
    default:
    - two largest
    description: The producers that merge, such as `North,South`, or `two largest` by volume sold.
    items:
      type: string
    minItems: 1
    type: array
  method:
    default: newton
    description: Newton's method, or the paper's iteration (section 4.2). Both reach the same point.
    enum:
    - newton
    - paper
    type: string
  money_label:
    default: $
    description: What exhibits call the currency, such as `€`.
    type: string
  never_alone:
    default: split
    description: The treatment of products that a market and group never buys as a single unit (Appendix G).
    enum:
    - split
    - drop
    - exact
    type: string
  nielsen_brands:
    default: 30
    description: How many brands are products of their own, by spending.
    minimum: 1
    type: integer
  nielsen_dmas:
    anyOf:
    - items:
        type: integer
      minItems: 1
      type: array
    - type: 'null'
    default: null
    description: The codes of the media markets to study; by default all. The others still give instruments.
  nielsen_markets:
    default: retailer
    description: 'What counts as a store: a retailer in a media market, a single store, or a whole media market.'
    enum:
    - retailer
    - store
    - dma
    type: string
  nielsen_modules:
    default:
    - 1484
    - 1553
    description: The product modules; by default regular and low-calorie soft drinks.
    items:
      minimum: 1
      type: integer
    minItems: 1
    type: array
  nielsen_producers:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: A table with the columns `brand` and `producer`.
  nielsen_stores:
    default: 1000
    description: How many of those are kept, by their purchases.
    minimum: 1
    type: integer
  nielsen_years:
    anyOf:
    - items:
        minimum: 2004
        type: integer
      minItems: 1
      type: array
    - type: 'null'
    default: null
    description: The panel years to read; by default all in `data_dir`.
  normal_spread:
    default: deviation
    description: What the 0.1 in Appendix F's N(0, 0.1) is, which the paper does not say.
    enum:
    - deviation
    - variance
    type: string
  period_weeks:
    default: 4
    description: The length of a market's period.
    minimum: 1
    type: integer
  population:
    anyOf:
    - exclusiveMinimum: 0
      type: number
    - type: 'null'
    default: null
    description: The people that an IRI store could serve; by default those in the city's panel households.
  price_setter:
    default: producers
    description: Who [sets prices](policy.md#who-sets-prices), in the PONL and in Wang's model. The papers have the producers.
    enum:
    - producers
    - retailer
    type: string
  probit_alternatives:
    default:
      exogenous_prices:
        endogenous: false
      fixed_loadings:
        heterogeneity: fixed_loadings
      random_effects:
        heterogeneity: random_effects
      varying_loadings:
        heterogeneity: varying_loadings
    description: Named changes to `probit_model`, which the target of this name sets side by side.
    patternProperties:
      ^[a-z_0-9]+$:
        $ref: '#/$defs/ProbitSpecification'
    type: object
  probit_cities:
    anyOf:
    - additionalProperties:
        items:
          type: string
        type: array
      minProperties: 1
      type: object
    - type: 'null'
    default: null
    description: Each panel city, and the cities whose prices are its instruments.
  probit_counterfactuals:
    additionalProperties:
      additionalProperties:
        additionalProperties:
          type: number
        type: object
      propertyNames:
        enum:
        - set
        - multiply
        - add
      type: object
    default: {}
    description: '[Changes](probit.md#counterfactuals) in any variables of the utilities, by name.'
    type: object
  probit_model:
    $ref: '#/$defs/ProbitSpecification'
    default: {}
    description: The probit's [specification](probit.md#specification).
  probit_pass_through:
    default: 1
    description: The share of that tax which is added to prices.
    maximum: 3
    minimum: 0
    type: number
  probit_sample:
    additionalProperties:
      minimum: 1
      type: integer
    default: {}
    description: For receipts and Nielsen's panel, the most households to draw, and the last weeks to use.
    propertyNames:
      enum:
      - households
      - weeks
    type: object
  probit_tax:
    additionalProperties:
      type: number
    default: {}
    description: The tax on each taxed good, in the units of its price.
    type: object
  probit_year:
    default: 11
    description: The IRI year of the panel; simulated files are always year 11.
    maximum: 11
    minimum: 8
    type: integer
  producer_classes:
    additionalProperties:
      items:
        type: string
      type: array
    default: {}
    description: 'Producers that share a λ under `by_group_producer`, such as `{"Large": ["North", "South"]}`. A producer
      that is not listed has its own.'
    type: object
  producer_column:
    default: L3
    description: IRI's column for the producer, which is the parent company (L3), the vendor (L4) or the brand (L5).
    enum:
    - L3
    - L4
    - L5
    type: string
  producers:
    anyOf:
    - additionalProperties:
        type: string
      type: object
    - type: 'null'
    default: null
    description: Each producer's name, and a regular expression for it in IRI's `producer_column`.
  quadrature_nodes:
    default: 21
    description: The number of Gauss-Hermite nodes.
    maximum: 150
    minimum: 2
    type: integer
  random_coefficient:
    default: none
    description: A normal random coefficient for C2SLS, with a variance for each group.
    enum:
    - none
    - price
    - size
    type: string
  recheck_files:
    default: false
    description: Read every file again to see whether it has changed, even a large one that seems untouched.
    type: boolean
  results_dir:
    default: results
    description: The folder for all outputs and logs.
    type: string
  scale:
    default: quick
    description: Sample sizes, draws and replications.
    enum:
    - quick
    - paper
    type: string
  scenarios:
    additionalProperties:
      $ref: '#/$defs/bundledemand__running__setting_types__Scenario__1'
    default:
      equivalent_tax:
        same_sugar_as: linear_sugary
      linear:
        linear:
        - all
      linear_as_printed:
        as_printed: true
        linear:
        - all
      linear_sugary:
        linear:
        - sugary
      merger:
        merge:
        - $merger
      sugar_tax:
        sugar_tax: $sugar_tax
    description: The [scenarios](policy.md#scenarios) to simulate, by name.
    type: object
  season_periods:
    default: null
    description: The periods in a season, within which μ is estimated. By default a quarter of them, at most 13.
    minimum: 2
    type: integer
  seed:
    default: 20221117
    description: Every job derives its random stream from this and its own name.
    minimum: 0
    type: integer
  size_label:
    default: litre
    description: What exhibits call that measure, such as `gram`.
    type: string
  sizes:
    additionalProperties: true
    default: {}
    description: Single entries of `config/scales.yaml` to override.
    type: object
  specification:
    default: common
    description: The fit that synergies and the supply side use.
    enum:
    - common
    - by_group
    - by_group_producer
    - by_product
    type: string
  specifications:
    default:
    - common
    - by_group
    - by_group_producer
    - by_product
    description: The fits to estimate.
    items:
      enum:
      - common
      - by_group
      - by_group_producer
      - by_product
      type: string
    minItems: 1
    type: array
  store_pools:
    anyOf:
    - minimum: 2
      type: integer
    - type: 'null'
    default: null
    description: How many pools the stores of the Complete Journey, or of your receipts, are merged into.
  studies:
    anyOf:
    - enum:
      - run
      - kept
      - omitted
      type: string
    - type: 'null'
    default: null
    description: 'Whether the papers'' simulation studies are run, shown from kept full-size results, or omitted from the
      report.

      By default only runs on `synthetic` or `iri` show them, and the targets `complements` and `probit` make them. Long

      ones are kept at quick scale unless you change their sizes or settings.'
  sugar_table:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: A table with the columns `product` and `sugar_oz_per_litre`, for scanner data.
  sugar_tax:
    default: 0.01
    description: Dollars per ounce of added sugar.
    type: number
  sweeps:
    additionalProperties:
      $ref: '#/$defs/SweepFields'
    default: {}
    description: '[Curves](policy.md#sweeps) over one number of a scenario, by name.'
    type: object
  tolerance:
    default: 1.0e-10
    description: The change below which estimation has converged.
    exclusiveMinimum: 0
    type: number
  trips_per_year:
    anyOf:
    - exclusiveMinimum: 0
      type: number
    - type: 'null'
    default: null
    description: Scales Tables 6 to 8 where the data do not follow households; without it they are per trip.
  unit_litres:
    default: 1
    description: The size of one unit.
    exclusiveMinimum: 0
    type: number
  unit_size:
    anyOf:
    - exclusiveMinimum: 0
      type: number
    - type: 'null'
    default: null
    description: Another name for `unit_litres`, in the measure of your column `size`.
  unknown_traits:
    default: auto
    description: 'Whether trips of which a trait is unknown form the group `unknown`, or are dropped. With `auto` they form
      it if

      they make over 3% of the purchases.'
    enum:
    - auto
    - group
    - drop
    type: string
  variants:
    anyOf:
    - additionalProperties:
        $ref: '#/$defs/Variant'
      type: object
    - type: 'null'
    default: null
    description: 'Named changes to the settings, under which the PONL''s answer is [found again](robustness.md). By default
      they

      follow from the dataset''s own settings; `{}` turns them off.'
  wald_tests:
    additionalProperties:
      items:
        type: string
      minItems: 1
      type: array
    default: {}
    description: '[Restrictions to test](ponl.md#tests-of-restrictions), by name: an equation such as `lambda = 1`, or a list.'
    type: object
  weight_matrix:
    default: 2sls
    description: Two-stage least squares, or the identity matrix of equation 22 as printed.
    enum:
    - 2sls
    - identity
    type: string
type: object
