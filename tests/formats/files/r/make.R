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
