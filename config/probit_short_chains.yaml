# Sun's application at the paper's size, with chains too short to converge: the run that is kept in
# results/reference/paper/short_chains/. Use it with `--configfile` and those tables as targets.
scale: paper
datasets: synthetic
sizes:
  probit: {chains: 2, sweeps: 700, burn_in: 300, pilots: 1, extensions: 0}
