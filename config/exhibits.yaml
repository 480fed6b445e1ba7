# Every exhibit, in the order of the report: whether it is a table or a figure, and what it shows.
# Those under `data` are made for each dataset that supplies one of the things that the paper's model `takes`, and what
# the exhibit `needs`. `answer` lists the results that the report's opening and the console quote, and `answer_with`
# those that they quote only of a dataset that supplies something. An exhibit that `compares` a paper's datasets is shown
# where a run has several real ones, or else several simulated ones.
overview:
  leading:
    policies_compared: {figure: "The policies in each dataset, with its verdict", compares: iaria_wang}
  overview:
    main_results: {table: A few results from each paper's tables}
  scores:
    scoreboard: {table: Every published number beside ours}

iaria_wang:
  takes: [lines, market_tables]
  answer:
    - ponl/estimates.csv
    - ponl/warnings.csv
    - ponl/policy_summary.csv
    - ponl/policy_warnings.csv
    - ponl/scenarios.csv
    - ponl/bootstrap/summary.csv
    - ponl/validation.csv
    - ponl/validation_warnings.csv
  answer_with:
    variants: [ponl/robustness.csv, ponl/robustness_totals.csv]
  data:
    iaria_wang_table_1: {table: Descriptive statistics}
    iaria_wang_figure_2: {figure: "Units per purchase, by group"}
    iaria_wang_table_2: {table: Quantity discounts in store sales, needs: lines}
    iaria_wang_discount_sources: {table: Discounts from larger packs and from buying several, needs: lines}
    iaria_wang_table_3: {table: Demand estimates}
    iaria_wang_robust_set: {figure: The joint set for α and λ that holds with weak instruments}
    iaria_wang_held_out: {table: Predictions for held-out periods}
    iaria_wang_elasticities_table: {table: Elasticities beside a regression's}
    iaria_wang_elasticities_figure: {figure: "Elasticities beside a regression's, with intervals"}
    iaria_wang_category: {table: "The test of μ = 1, the category's elasticity, and stockpiling"}
    iaria_wang_figure_3: {figure: Synergies by bundle size}
    iaria_wang_table_9: {table: Synergies on bundle variety}
    iaria_wang_table_4: {table: Price elasticities}
    iaria_wang_table_5: {table: Marginal costs}
    iaria_wang_table_6: {table: The ban's effect on prices and quantities}
    iaria_wang_table_7: {table: The ban's effect on profit and welfare}
    iaria_wang_price_schedules: {figure: "Prices by size, before and after the ban"}
    iaria_wang_table_8: {table: "All policies, and added sugar"}
    iaria_wang_totals: {table: "All policies, in totals over markets"}
    iaria_wang_policies: {figure: "The policies side by side, by group"}
    iaria_wang_incidence: {table: Who gains and who loses}
    iaria_wang_merger_screens: {table: Merger screens, needs: new_owners}
    iaria_wang_sweeps: {figure: Sweeps over one number of a scenario, needs: sweeps}
    iaria_wang_robustness: {figure: The answer under other choices, needs: variants}
    sample_flow: {table: "What each step drops, and why"}
  model:
    iaria_wang_figure_1: {figure: The nests of the nested logit and of the PONL}
  studies:
    iaria_wang_figure_4: {figure: Median RMSE by choice set and by markets}
    iaria_wang_bias_and_coverage: {table: Bias and coverage in Appendix F's design}
    iaria_wang_random_coefficient: {table: Where the second-order expansion fails}
    iaria_wang_thin_samples_table: {table: The estimators in thin samples}
    iaria_wang_thin_samples_figure: {figure: Bias against trips per market}
    iaria_wang_category_nest: {table: "The category nest in thin samples, and what ignoring it costs"}

wang:
  takes: [category_sales, receipt_shares, product_shares]
  answer:
    - complements/estimates.csv
    - complements/warnings.csv
    - complements/full/elasticities.csv
    - complements/full/policies.csv
  data:
    wang_table_3: {table: Demand estimates}
    wang_joint_purchases: {table: "The synergy under each specification, and joint purchases", needs: joint}
    wang_table_4: {table: Elasticities by the first grouping (full model), grouping: table_4}
    wang_table_5: {table: Elasticities by the second grouping (full model), grouping: table_5}
    wang_table_6: {table: Elasticities by the third grouping (full model), grouping: table_6}
    wang_table_7: {table: Elasticities by producer (full model)}
    wang_table_8: {table: "The merger, and other policies"}
    wang_table_9: {table: The products of the first category}
    wang_table_10: {table: The products of the other categories}
    wang_table_11: {table: Elasticities by the first grouping (Model II), grouping: table_4}
    wang_table_12: {table: Elasticities by the second grouping (Model II), grouping: table_5}
    wang_table_13: {table: Elasticities by the third grouping (Model II), grouping: table_6}
    wang_table_14: {table: Elasticities by producer (Model II)}
    wang_sample_flow: {table: "What each step drops, and why", needs: category_sales|receipt_shares}
  studies:
    wang_table_1: {table: A merger and a tax when synergies are ignored}
    wang_table_2: {table: A supermarket merger and mixed bundling when synergies are ignored}
    wang_coverage: {table: "Bias and coverage, with and without a micro moment"}
    wang_table_15: {table: Convergence times of the demand inverse}

sun:
  takes: [goods, receipt_panel, panel]
  answer: [probit/good_elasticity.csv, probit/good_tax.csv, probit/warnings.csv]
  data:
    sun_table_5: {table: "Goods, choice probabilities and prices"}
    sun_table_6: {table: Bundle choice probabilities}
    sun_table_7: {table: Good utility parameters}
    sun_table_8: {table: Bundle-effect parameters}
    sun_first_stage: {table: First-stage equations for prices}
    sun_table_9: {table: Own- and cross-price elasticities}
    sun_soda_tax: {table: The tax and the probability of buying each good}
    sun_check: {table: "Purchase rates, joint purchases and repeat buying, observed and predicted"}
    sun_alternatives: {table: Specifications side by side, needs: alternatives}
    sun_traces: {figure: Trace plots}
    sun_sample_flow: {table: "What each step drops, and why", needs: goods|receipt_panel}
  studies:
    sun_table_3: {table: RMSE of elasticities by model}
    sun_table_4: {table: RMSE of elasticities by sample size}
