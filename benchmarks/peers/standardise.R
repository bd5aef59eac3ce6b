# Rscript standardise.R LOGBOOK.csv RESULT.json
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1])
d$step <- factor(as.integer(as.Date(d$date) - min(as.Date(d$date))) %/% 7)
seconds <- system.time(
  fit <- glmmTMB::glmmTMB(log(catch_n / hours) ~ step + ground + temperature + (1 | vessel), d)
)
found <- summary(fit)$coefficients$cond["temperature", ]
jsonlite::write_json(
  list(seconds = seconds[["elapsed"]], temperature = found[[1]], se = found[[2]], sigma = sigma(fit),
    sigma_vessel = sqrt(glmmTMB::VarCorr(fit)$cond$vessel[[1]])),
  arguments[2], auto_unbox = TRUE, digits = NA
)
