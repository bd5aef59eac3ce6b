# Rscript benchmarks/peers/delta.R
# Prints glmmTMB's fit of the delta model that tests/models/test_standardisation.py compares with squidjax.
library(glmmTMB)
options(digits = 9)
d <- read.csv("data/simulated_logbook.csv")
d$step <- factor(as.integer(as.Date(d$date) - min(as.Date(d$date))) %/% 7)
d$caught <- d$catch_kg >= 2500
centred <- function(x) x - mean(x)
d$south <- as.numeric(d$ground == "south")
d$warmth <- centred(d$temperature)
d$log_hours <- centred(log(d$hours))
d$all <- factor(1)

amount <- glmmTMB(
  catch_kg ~ 0 + step + south + warmth + offset(log(hours)) + (1 | vessel), d[d$caught, ], family = Gamma("log")
)

# A coefficient with a normal prior is a random slope that has one level and a known SD.
population_sd <- function(x) sqrt(mean(centred(x)^2))
prior_sds <- 2 / c(population_sd(d$log_hours), 1, population_sd(d$warmth))
presence <- glmmTMB(
  caught ~ (1 | step) + (1 | vessel) + diag(0 + log_hours + south + warmth | all), d, family = binomial,
  start = list(theta = c(0, 0, log(prior_sds))), map = list(theta = factor(c(1, 2, NA, NA, NA)))
)

typical <- data.frame(
  step = levels(d$step), south = mean(d$south), warmth = 0, log_hours = 0, hours = 1, vessel = NA, all = factor(1)
)
probability <- predict(presence, typical, type = "response", allow.new.levels = TRUE)
log_cpue <- log(probability) + predict(amount, typical, re.form = NA)
print(list(
  index = exp(centred(log_cpue)),
  presence = probability,
  sigma = sigma(amount),
  sigma_vessel = exp(getME(amount, "theta")),
  presence_sigma_step_and_vessel = exp(getME(presence, "theta")[1:2]),
  presence_coefficient = unlist(ranef(presence)$cond$all),
  presence_intercept = summary(presence)$coefficients$cond[1, 1:2],
  neg_log_likelihood = -as.numeric(logLik(amount) + logLik(presence))
))
