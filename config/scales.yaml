# Sizes at each scale. The setting `sizes` overrides single entries.
quick:
  # Few products and many trips, so that nearly every single unit sells in every market.
  soft_drinks:
    years: [8, 9]
    households: 4000
    barcodes: 80
    products: 8
    stores: 8
    trips: 4000
    mixed_bundles: 60
    single_unit_share: 0.4
    mixed_share: 0.1
    popularity_decay: 0.3
  bootstrap: {draws: 24, chunk: 12}
  # A dimension is the most units in a bundle. Those above all_markets_up_to are run with the fewest markets only.
  appendix_f: {dimensions: [2, 3, 4], markets: [200, 500, 1000], all_markets_up_to: 3, replications: 8, chunk: 8}
  random_coefficient: {markets: 300, deviations: [0.1, 0.3], replications: 4, chunk: 4}
  # Zero trips stands for exact shares. Sizes above 1,450 trips are run in the first `thick` replications only.
  thin_samples: {stores: 6, trips: [400, 1450, 14500, 0], one_group: 3, rare_products: 2, drifting_synergies: 1, thick: 1, chunk: 4}
  category_nest: {stores: 4, trips: [400], replications: 2, chunk: 1}
  ban_coverage: {stores: 4, trips: [1450], draws: 39, replications: 2, chunk: 1}
  breakfast: {years: [8], products: [10, 8], markets: 208}
  complements: {draws: 256, starts: 2, bootstrap: 20, bootstrap_markets: 12, study_markets: 1000}
  complements_coverage: {markets: 200, replications: 4, chunk: 4}
  inverse_times: {products: [10, 50, 100], markets: 2}
  snacks: {households: 300}
  probit: {chains: 2, sweeps: 500, burn_in: 100, thin: 2, pilots: 2, extensions: 8}
  # Table 4 has the first number of households at each number of periods, and the others at the first.
  probit_study: {households: [300, 100, 1000], periods: [12, 6, 24], trials: 2, chunk: 2, sweeps: 400, burn_in: 150, thin: 2, pilots: 2, extensions: 8}
  # The benchmarks' sizes, as a fraction of those at which their targets apply.
  benchmark: {fraction: 1.0}

paper:
  # The dimensions of Table 1 of Iaria and Wang.
  soft_drinks:
    years: [8, 9, 10, 11]
    households: 6155
    barcodes: 1683
    products: 128
    stores: 23
    trips: 1475
    mixed_bundles: 28000
    single_unit_share: 0.065
    mixed_share: 0.07
    popularity_decay: 2.3
  bootstrap: {draws: 200, chunk: 10}
  appendix_f:
    {dimensions: [2, 3, 4, 5, 6, 7], markets: [200, 500, 1000], all_markets_up_to: 3, replications: 100, chunk: 10}
  random_coefficient: {markets: 500, deviations: [0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6], replications: 20, chunk: 5}
  thin_samples: {stores: 24, trips: [400, 1450, 14500, 0], one_group: 100, rare_products: 60, drifting_synergies: 50, thick: 10, chunk: 5}
  category_nest: {stores: 8, trips: [400, 1450], replications: 100, chunk: 5}
  ban_coverage: {stores: 4, trips: [400, 1450], draws: 39, replications: 40, chunk: 1}
  breakfast: {years: [8, 9, 10, 11], products: [25, 20], markets: 1387}
  complements: {draws: 512, starts: 3, bootstrap: 200, bootstrap_markets: 100, study_markets: 20000}
  complements_coverage: {markets: 200, replications: 150, chunk: 25}
  inverse_times: {products: [10, 50, 100], markets: 50}
  snacks: {households: 4250}
  probit: {chains: 4, sweeps: 1000, burn_in: 400, thin: 2, pilots: 4, extensions: 12}
  probit_study:
    {households: [1000, 100, 10000], periods: [12, 6, 24], trials: 50, chunk: 1, sweeps: 400, burn_in: 150, thin: 2, pilots: 2, extensions: 8}
  benchmark: {fraction: 1.0}
