# A Snakemake profile for SLURM; see docs/running.md. Memory is in MB and run time in minutes, for paper scale.
executor: slurm
jobs: 100
latency-wait: 60
default-resources: {mem_mb: 4000, runtime: 30}

set-threads:
  nielsen_panel: 4
  nielsen_receipts: 4
  nielsen_sales: 4
  c2sls: 2
  zero_robust: 2
  all_offers: 2
  validate_ponl: 2
  iaria_wang_robust_set: 2
  variants_of_fit: 4
  variants_of_markets: 4
  solve_scenarios: 4
  sweep_scenarios: 4
  true_scenarios: 4
  bootstrap_chunk: 1
  appendix_f: 1
  random_coefficient: 1
  thin_samples: 1
  category_nest_chunk: 1
  ban_coverage_chunk: 1
  fit_complements: 4
  complements_elasticities: 4
  complements_policies: 4
  probit_chain: 1
  probit_predictions: 4
  probit_trials: 1

set-resources:
  iri_sales: {mem_mb: 8000, runtime: 60}
  iri_category: {mem_mb: 8000, runtime: 120}
  iri_goods: {mem_mb: 16000, runtime: 120}
  nielsen_panel: {mem_mb: 4000, runtime: 30}
  nielsen_receipts: {mem_mb: 32000, runtime: 60}
  nielsen_sales: {mem_mb: 16000, runtime: 120}
  shelf_prices: {mem_mb: 16000, runtime: 60}
  bundles: {mem_mb: 16000, runtime: 30}
  markets: {mem_mb: 16000, runtime: 30}
  prices: {mem_mb: 32000, runtime: 60}
  instruments: {mem_mb: 16000, runtime: 30}
  receipt_panel: {mem_mb: 8000, runtime: 30}
  choices: {mem_mb: 16000, runtime: 60}
  bootstrap_chunk: {mem_mb: 3000, runtime: 60}
  c2sls: {mem_mb: 4000, runtime: 60}
  zero_robust: {mem_mb: 4000, runtime: 60}
  all_offers: {mem_mb: 6000, runtime: 120}
  validate_ponl: {mem_mb: 4000, runtime: 60}
  iaria_wang_robust_set: {mem_mb: 4000, runtime: 60}
  solve_scenarios: {mem_mb: 4000, runtime: 60}
  sweep_scenarios: {mem_mb: 4000, runtime: 240}
  variants_of_fit: {mem_mb: 6000, runtime: 480}
  variants_of_markets: {mem_mb: 32000, runtime: 240}
  ban_coverage_chunk: {mem_mb: 2000, runtime: 30}
  appendix_f: {mem_mb: 4000, runtime: 60}
  random_coefficient: {mem_mb: 2000, runtime: 60}
  category_nest_chunk: {mem_mb: 2000, runtime: 30}
  thin_samples: {mem_mb: 6000, runtime: 60}
  fit_complements: {mem_mb: 4000, runtime: 120}
  complements_elasticities: {mem_mb: 4000, runtime: 240}
  complements_policies: {mem_mb: 8000, runtime: 240}
  probit_chain: {mem_mb: 8000, runtime: 360}
  probit_predictions: {mem_mb: 16000, runtime: 480}
  probit_alternative: {mem_mb: 16000, runtime: 1440}
  complements_alternatives: {mem_mb: 4000, runtime: 480}
  complements_coverage: {mem_mb: 2000, runtime: 30}
  probit_trials: {mem_mb: 2000, runtime: 60}
