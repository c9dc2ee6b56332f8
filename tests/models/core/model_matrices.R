# Writes model_matrices.txt: each formula, then each column of its model.matrix on one line.
library(splines)
rows <- expand.grid(interval = 0:3, cohort = 0:3, sex = c("f", "m"))
rows <- rows[rows$interval >= rows$cohort, ]
times <- c(0, 1, 2, 8)
data <- with(rows, data.frame(
  sex, time = factor(interval + 1), Time = times[interval + 1], cohort = factor(cohort + 1),
  Cohort = times[cohort + 1], new = as.numeric(interval == cohort), tsm = times[interval + 1] - times[cohort + 1],
  rain.mm = c(980, 1210, 760, 1430)[interval + 1], flood = c("wet", "dry", "dry", "wet")[interval + 1]
))
data$Age <- data$tsm + (data$sex == "m")
data$age <- factor(data$Age)
formulas <- c(
  "~1", "~time", "~-1 + time", "~0 + sex:time", "~sex:time", "~sex*time", "~time*sex - sex", "~sex/Time",
  "~Time %in% sex", "~sex + time %in% sex", "~(sex + flood + Time)^2", "~Time^2", "~Time + I(Time^2)",
  "~I(time==3)", "~I(time=='3') - 1", "~I(time != 1)", "~I(time %in% c(2, 4))", "~I(Time %in% 1:2)",
  "~I((Time>1) + (Time>3))", '~I(sex=="m"):Time', "~I(Time>2) - 1", "~Time > 1", "~I(Time>0 & sex=='f')",
  "~I(Time>2 | !new)", "~age", "~Age + cohort", "~Cohort*new", "~factor(pmin(Age, 2))*sex",
  "~as.factor(pmax(tsm, 1))", "~ifelse(Age < 1, 'young', 'adult')", "~ifelse(new, 0, Time)",
  "~cut(Age, c(-1, 0, 2, Inf))", "~cut(Age, breaks = c(0, 1, 9), right = FALSE, include.lowest = TRUE)",
  "~cut(Time, 3)", "~cut(tsm, c(0, 1, 8), labels = c('a', 'b'), include.lowest = T)", "~log(Age + 1) + sqrt(tsm)",
  "~log(rain.mm, 10) + exp(-Time/4) + abs(Age - 2)", "~I(-2^2*Time) + I(Time %% 2) + I(Time %/% 2)",
  "~I(2^-Age) + cos(2*pi*Time/12) + round(Age/3, 1) + floor(Age/2)", "~rain.mm*flood", "~scale(Age)",
  "~poly(Age, 3)", "~poly(Time, 2, raw = TRUE):sex", "~I(Age - mean(Age)) + I(Age > median(Age)) + I(Age/sd(Age))",
  "~relevel(time, ref = '3')", "~factor(flood, levels = c('wet', 'dry'))", "~as.numeric(time)",
  "~as.numeric(as.character(age))", "~C(time, contr.sum)", "~new:sex + sex:flood", "~Time:sex + sex:flood - 1",
  "~0 + Time + flood + sex", "~sex*flood*new - sex:flood:new", "~time - 1 + 1", "~`rain.mm` + plogis(Time)",
  "~bs(Age, df = 5)", "~bs(tsm, df = 4, degree = 2)", "~bs(pmax(Age, 1), df = 6)", "~bs(pmin(Age, 2), df = 6)"
)
sink("model_matrices.txt")
for (formula in formulas) {
  cat(formula, "\n", sep = "")
  write.table(t(signif(model.matrix(as.formula(formula), data), 10)), row.names = FALSE, col.names = FALSE)
}
