birds <- data.frame(ch = c("1010", "0111", "1101"), site = factor(c(10, 20, 10)), mass = c(7.5, NA, 9))
saveRDS(birds, "frame.rds")
seen <- matrix(c(1L, 0L, 1L, 0L, 0L, 1L, 1L, 1L, 1L, 1L, 0L, 1L), 3, byrow = TRUE)
saveRDS(seen, "matrix.rds", compress = "bzip2")
colnames(seen) <- 2001:2004
rownames(seen) <- c("a", "b", "c")
seen[2, 1] <- NA
captures <- data.frame(
  ring = c("a", "a", "b", NA),
  day = as.Date(c("2001-05-20", "2003-06-01", "2002-05-14", "2002-05-14")),
  moment = as.POSIXct(c("2001-01-01 00:10", "2003-01-01 00:10", "2002-01-01 00:10", NA), tz = "Europe/Paris")
)
save(seen, captures, file = "two.RData", compress = "xz")
