# Every file holds the histories 1010, 0111 and 1101, and two more animals with 1101.
ch <- c("1010", "0111", "1101", "1101", "1101")
seen <- do.call(rbind, lapply(strsplit(ch, ""), as.integer))
birds <- data.frame(ch, mass = c(2, 4, 6, 8, 10))
caught <- which(seen == 1, arr.ind = TRUE)
long <- data.frame(id = letters[caught[, 1]], year = 2000 + caught[, 2])
keep <- function(x, name, ...) saveRDS(x, paste0(name, ".rds"), ...)
with_column <- function(x, ...) { more <- list(...); for (n in names(more)) x[[n]] <- more[[n]]; x }

odd <- with_column(birds,
  scaled = scale(birds$mass, 6, 2), single = list(1, 2, 3, 4, 5), several = list(1:2, 3, NULL, sum, "a"),
  size = data.frame(wing = 11:15, tail = c(1.5, NA, 2, 3, 4)), wait = as.difftime(1:5, units = "days"),
  bytes = as.raw(1:5), root = sqrt(-1:3 + 0i), cube = array(1:20, c(5, 2, 2)),
  site = iconv(c("\u00e9t\u00e9 1", "b", "b", NA, "b"), "UTF-8", "latin1"), text = as.character(c(1.5, NA, 3, 4, 5)),
  month = structure(2001 + 0:4 / 4, class = "yearmon"))
keep(odd, "columns")
keep(odd, "columns_ascii", ascii = TRUE, compress = "gzip")
keep(odd, "columns_version2", version = 2)
native <- gzfile("columns_native.rds", "wb"); invisible(serialize(odd, native, xdr = FALSE)); close(native)
keep(with_column(data.frame(ring = letters[1:5], male = c(1, 0, 0, 1, 1)), y = seen), "matrix_column")
keep(seen == 1, "logical_matrix")
keep(matrix(as.character(seen), 5, dimnames = list(letters[1:5], NULL)), "character_matrix")
keep(structure(factor(seen, c(1, 0)), dim = dim(seen)), "factor_matrix")
keep(table(ch), "table_of_histories")
keep(table(rbind(long, long[1, ], list(NA, 2001), list("a", NA)), useNA = "ifany"), "table")
keep(table(long$id, as.character(long$year - 1993)), "table_sorted_as_text")
keep(xtabs(~ id + year, rbind(long, long[1, ])), "xtabs")
keep(xtabs(state ~ id + year, cbind(long, state = ifelse(long$year == 2004, 2L, 1L))), "xtabs_of_states")
keep(table(long$year, long$id), "table_transposed")
keep(table(long$id, month.abb[long$year - 2000]), "table_of_months")
keep(table(long$id > "b", long$year %/% 2003), "table_of_groups")
keep(setNames(as.data.frame(seen), 2001:2004), "numbers_as_names")
keep(with_column(as.data.frame(seen), V2 = list(0, 1, 1, 1, c(1, 1))), "lost_occasion")
keep(with_column(birds, freq = list(1, 1, 1, 1, 1:2)), "lost_counts")
keep(addmargins(table(long)), "table_with_margins")

# As tibble, data.table, bit64, sf and RMark lay out their objects.
keep(structure(birds, class = c("grouped_df", "tbl_df", "tbl", "data.frame"), groups = long), "tibble")
keep(structure(birds, class = c("data.table", "data.frame"), .internal.selfref = new("externalptr")), "data_table")
points <- structure(lapply(1:5, function(i) structure(c(i, i), class = c("XY", "POINT", "sfg"))), class = c("sfc_POINT", "sfc"))
keep(structure(c(birds, list(geometry = points)), row.names = 1:5, class = c("sf", "data.frame")), "sf")
keep(list(data = cbind(birds, sex = c("f", "m", "f", "m", "f")), model = "CJS", freq = data.frame(f = 1:5, m = 1:5), nocc = 4,
          time.intervals = c(1, 2, 0.5), group.covariates = data.frame(sex = c("f", "m"))), "rmark")
# 2^56 + 1, 2^56 + 2 and so on, which doubles cannot tell apart.
tags <- readBin(as.raw(rbind(caught[, 1], 0, 0, 0, 0, 0, 0, 1)), "double", nrow(long), endian = "little")
clock <- as.POSIXlt(paste0(long$year - 1, "-12-31 00:10"), tz = "Pacific/Auckland")
clock$mday <- clock$mday + 1L
keep(with_column(long, id = structure(tags, class = "integer64"), clock = clock,
                 day = structure(as.integer(as.Date(paste0(long$year, "-01-01"))), class = c("IDate", "Date"))), "times")

fit <- lm(mass ~ ch, birds)
keep(fit, "model")
compiled <- compiler::cmpfun(function(x, ...) { for (i in x) if (i > 1) x <- sapply(x, function(y) y + i); x })
Bird <- setClass("Bird", representation(ring = "character"))
bird <- Bird(ring = "a")
place <- new.env(); place$self <- place; place$table <- long; delayedAssign("later", 1 + 1, assign.env = place)
formula <- ~ time + sex; bytes <- as.raw(1:3); builtin <- sum; base <- .BaseNamespaceEnv; huge <- 1:2e9
save(fit, compiled, bird, place, formula, birds, bytes, builtin, base, huge, file = "workspace.RData", compress = "xz")

# Dates and times, each beside the text that R prints for it.
moments <- as.numeric(as.POSIXct(c("2019-01-01 01:30:00", "2019-06-30 23:30:00", "2020-03-20 04:30:00",
                                   "2020-10-28 22:30:00", "2020-12-31 23:59:59"), tz = "UTC")) + c(0, 0, 0, 0, 0.75)
zones <- c("UTC", "Pacific/Auckland", "Etc/GMT-3", "GMT+2", "UTC-05:30", "EST5EDT", "AAA3BBB", "<+04>-4",
           "CET-1CEST,M3.5.0,M10.5.0/3", "NZST-12NZDT,M9.5.0,M4.1.0/3", ":Europe/Paris", "Middle/Earth", "America")
dated <- birds
for (zone in zones) dated[[zone]] <- .POSIXct(moments, zone)
dated$Date <- .Date(c(-1, 0, 18321, 18627.9, -0.5))
dated$IDate <- structure(c(-1L, 0L, 18321L, 18627L, 20000L), class = c("IDate", "Date"))
dated$POSIXlt <- as.POSIXlt(dated[["Pacific/Auckland"]])
for (name in names(dated)[-(1:2)]) dated[[paste("printed", name)]] <- format(dated[[name]])
keep(dated, "dates")
keep(with_column(long, date = as.raw(seq_len(nrow(long)))), "lost_date")

# As RMark's process.data and mark lay out their results. The ages are those of the first column of groups.
processed <- function(data, model = "CJS", groups = NULL, ages = 0, intervals = rep(1, nchar(data$ch[1]) - 1), ...) {
  crossed <- NULL
  if (length(groups)) {
    crossed <- expand.grid(lapply(data[groups], levels))
    data$group <- factor(as.integer(interaction(data[groups])))
    ages <- rep_len(ages, nrow(crossed))
  }
  modifyList(list(data = data, model = model, nocc = nchar(data$ch[1]), time.intervals = intervals, begin.time = 1,
                  age.unit = 1, initial.ages = ages, group.covariates = crossed, reverse = FALSE), list(...))
}
staged <- expand.grid(ch = c("1000", "1100", "1010", "1110", "1111", "0100", "0110", "0101", "0011", "0010"),
                      stage = c("pup", "grown"), sex = c("m", "f"))
staged <- transform(staged, ch = as.character(ch), freq = c(60, 9, 4, 5, 3, 55, 8, 4, 9, 50, 20, 15, 8, 12, 14, 22, 16, 9, 30, 25))
pairs <- data.frame(ch = c("100000", "110000", "100100", "001001", "000010"), freq = c(50, 9, 5, 4, 30))
studies <- list(
  aged = processed(staged, groups = c("stage", "sex"), ages = c(0, 2)),
  in_months = processed(staged, groups = "stage", ages = c(0, 24), age.unit = 12),
  dated = processed(birds, intervals = c(1, 2, 1), begin.time = 2001),
  from_zero = processed(staged, begin.time = 0),
  staggered = processed(staged, groups = "sex", begin.time = c(2001, 2003)),
  misfit = processed(birds, intervals = c(1, 2)),
  reversed = processed(birds, "Multistrata", reverse = TRUE),
  Recovery = processed(pairs, "Recovery", intervals = c(1, 2, 3)),
  Brownie = processed(cbind(rbind(pairs, pairs), stage = gl(2, 5, labels = c("pup", "grown"))), "Brownie", "stage", 0:1, rep(1, 3)),
  Burnham = processed(rbind(pairs, list("101011", 3)), "Burnham", intervals = rep(1, 3)),
  RDHuggins = processed(birds, "RDHuggins", intervals = c(0, 1, 0)),
  Huggins = processed(birds, "Huggins", intervals = rep(1, 4)),
  Nest = processed(data.frame(FirstFound = 1:2, LastPresent = 3:4, Fate = 0:1), "Nest", intervals = 1))
for (model in c("POPAN", "Multistrata", "Occupancy", "RDOccupEG", "Known", "Barker", "RDBarkHug", "PoissonMR", "HidMarkov"))
  studies[[model]] <- processed(birds, model)
fitted <- function(name) structure(list(data = studies$aged, model = "CJS", model.name = name, nocc = 4,
                                        time.intervals = rep(1, 3), call = quote(mark(aged))), class = c("mark", "CJS"))
keep(c(studies, list(fit = fitted("Phi(~1)"))), "rmark_studies")
keep(fitted("Phi(~1)"), "rmark_fit")
keep(structure(list(a = fitted("Phi(~1)"), b = fitted("Phi(~Age)"), model.table = data.frame(AICc = 1:2)), class = "marklist"), "rmark_fits")
