# As RMark's process.data lays out its result. The levels are the alphabet's order turned by one place, which,
# unlike a swap, is not its own inverse.
stages <- c("young", "adult", "old")
data <- data.frame(ch = c("1100", "1010", "1001", "0110"), freq = c(2, 3, 5, 7),
                   stage = factor(c("adult", "old", "young", "adult"), stages))
data$group <- factor(as.integer(data$stage))
saveRDS(list(data = data, model = "CJS", nocc = 4, time.intervals = rep(1, 3), begin.time = 1, age.unit = 1,
             initial.ages = c(0, 1, 6), group.covariates = data.frame(stage = factor(stages, stages)),
             reverse = FALSE), "rmark_levels.rds")
