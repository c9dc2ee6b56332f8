# The figures in test_random_effects.py: Rscript glmer.R, with lme4 1.1-31.
library(lme4)
years <- data.frame(
  released = c(60, 45, 80, 52, 70, 38, 66, 90, 41, 75, 58, 63),
  survived = c(41, 22, 66, 31, 38, 31, 37, 71, 19, 55, 46, 35),
  rain = c(1.2, -0.4, 0.3, 0.9, -1.5, 0.6, -0.2, 1.1, -0.8, -0.1, 0.4, -1.3),
  time = factor(1:12)
)
others <- transform(years, released = rev(released), survived = c(30, 40, 33, 12, 61, 27, 25, 29, 36, 39, 34, 21))
both <- rbind(cbind(years, group = "a"), cbind(others, group = "b"))
show <- function(terms, data, nAGQ = 1) {
  fit <- glmer(reformulate(terms, "cbind(survived, released - survived)"), data, binomial, nAGQ = nAGQ)
  constant <- 2 * sum(lchoose(data$released, data$survived))
  print(terms)
  print(round(coef(summary(fit))[, 1:2], 4))
  print(round(sqrt(unlist(VarCorr(fit))), 4))
  print(round(c(m2logl = -2 * as.numeric(logLik(fit)) + constant, fitted(fit)[1:3]), 4))
}
show("(1|time)", years)
show("rain + (1|time)", years)
show("group + (1|group:time)", both)
show("group + (1|time) + (1|group:time)", both)
few <- data.frame(released = 12, survived = c(12, 7, 11, 10, 6, 12, 9, 11, 8, 12, 10, 5), time = factor(1:12))
show("(1|time)", few)
show("(1|time)", few, nAGQ = 0)
long <- data.frame(released = 10, survived = rep(c(7, 9, 5, 8, 10, 6, 8, 3, 9, 7), 8), time = factor(1:80))
print(round(confint(glmer(cbind(survived, released - survived) ~ (1 | time), long, binomial), "theta_"), 3))
