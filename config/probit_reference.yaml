# Sun's Tables 3 and 4 at the paper's sample sizes, with fewer trials: the run that is kept in
# results/reference/paper/. Use it with `--configfile`.
scale: paper
sizes:
  probit_study: {trials: 6}
