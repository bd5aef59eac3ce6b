# Rscript run.R PEER DATA.json RESULT.json, in a scratch folder that holds the peers' files.
arguments <- commandArgs(trailingOnly = TRUE)
d <- jsonlite::fromJSON(arguments[2])
cpu <- function(work) sum(system.time(work)[c("user.self", "sys.self")])
arrivals <- function(steps) 1 * outer(seq_len(d$n), steps, "==")

tmb <- function(name, data, parameters, ...) {
  if (!name %in% names(getLoadedDLLs())) {
    TMB::compile(paste0(name, ".cpp"), flags = "-O2", framework = "TMBad")
    dyn.load(TMB::dynlib(name))
  }
  TMB::MakeADFun(data, parameters, DLL = name, silent = TRUE, ...)
}
seconds_a_gradient <- function(model, at, n = 20000) {
  min(replicate(5, cpu(for (i in seq_len(n)) model$gr(at)))) / n
}
optimum <- function(model, start = model$par) {
  suppressWarnings(nlminb(start, model$fn, model$gr, control = list(iter.max = 1000, eval.max = 2000)))
}

peers <- list(
  tmb = function() {
    data <- list(landed = d$landed, effort = d$effort, prior = d$prior, use_priors = 1, arrives = arrivals(d$pulse_step))
    model <- tmb("depletion", data, list(u = d$at))
    found <- list(value = model$fn(d$at), gradient = c(model$gr(d$at)), seconds = seconds_a_gradient(model, d$at))

    data$use_priors <- 0
    model <- tmb("depletion", data, list(u = d$prior[, 1]), map = list(u = factor(c(NA, 1:5))))
    pairs <- combn(2:d$n, 2)
    searching <- system.time(fits <- apply(pairs, 2, function(steps) {
      model$env$data$arrives <- arrivals(steps)
      optimum(model)$objective
    }))
    c(found, list(pairs = ncol(pairs), best = pairs[, which.min(fits)], nll = min(fits), search = searching[["elapsed"]]))
  },
  vpa = function() {
    start <- list(log_F = d$log_F, log_q = d$log_q, log_sigma = d$log_sigma)
    model <- tmb("vpa", d[c("landed", "M", "index", "timing", "year", "age", "series", "survey")], start)
    fitting <- system.time(fit <- optimum(model))
    list(nll = fit$objective, fit = fitting[["elapsed"]], seconds = seconds_a_gradient(model, fit$par, 5000))
  },
  stan = function() {
    boost <- if (dir.exists(system.file("include", package = "BH"))) NULL else "/usr/include" # Debian's BH is empty
    model <- rstan::stan_model("depletion.stan", boost_lib = boost)
    control <- list(metric = "dense_e", adapt_delta = 0.9)
    runs <- lapply(1:3, function(seed) {
      seconds <- cpu(fit <- rstan::sampling(model, d, pars = "p", chains = 4, warmup = 500, iter = 1500, seed = seed,
        init_r = 1, refresh = 0, control = control))
      list(cpu = seconds, draws = log(aperm(rstan::extract(fit, "p", permuted = FALSE), c(2, 1, 3))))
    })
    list(runs = runs)
  },
  jags = function() {
    data <- c(d[c("n", "n_fished", "landed", "fished", "prior")], list(arrives = arrivals(d$pulse_step), possible = 1))
    data$log_cpue <- log(d$landed / d$effort)[d$fished]
    starts <- lapply(1:4, function(seed) list(u = d$at, .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed))
    seconds <- cpu({
      model <- rjags::jags.model("depletion.jags", data, starts, n.chains = 4, n.adapt = 500, quiet = TRUE)
      draws <- rjags::jags.samples(model, "u", 20000, thin = 5, progress.bar = "none")$u
    })
    list(runs = list(list(cpu = seconds, draws = aperm(unclass(draws), c(3, 2, 1)))))
  }
)
jsonlite::write_json(peers[[arguments[1]]](), arguments[3], auto_unbox = TRUE, digits = NA)
