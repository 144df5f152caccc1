# Writes the tests' table in the formats that Python cannot write. Run it in this folder; it needs haven and LibreOffice.
table <- data.frame(
  hhid = c("007", "7", "900719925474099301", "900719925474099302", "1.10", "1.1", "1e5"),
  district = c("North", "Pe\u00f1a", "North", "East", "", "East", "Pe\u00f1a"),
  income = c(1234.5, 980.25, NA, 15000.75, -20.1, 1250000, 0.1 + 0.2),
  size = c(3, 5, 4, 1, 2, 12, 7),
  owns = c("yes", "no", "yes", "no", "", "yes", "no"),
  visit = as.Date(c("2024-01-15", "2024-02-03", "2024-03-28", "2023-12-01", "2024-01-02", NA, "1969-12-31")),
  share = c(0.25, 0.123, 0.125, 0.75, 0.1, 0.9, 1)
)
suppressWarnings(haven::write_sas(table, "clean.sas7bdat"))
saveRDS(transform(table, district = factor(district, c("North", "Pe\u00f1a", "East"))), "clean.rds")

members <- data.frame(line = 1:3, present = c(TRUE, NA, FALSE), row.names = c("a", "b", "c"))
members$work <- haven::labelled_spss(c(1, 2, 9), c(Farmer = 1, Trader = 2), na_values = 9, label = "Main work")
members$seen <- as.POSIXct("1970-01-02 12:00", tz = "UTC") + c(0, NA, 86400)
members$place <- iconv(c("Pe\u00f1a", NA, "East"), "UTF-8", "latin1")
members$plots <- list(1, 2:3, NULL)
trap <- list(quote(file.create("code-was-run")), function() file.create("code-was-run"))
save(table, members, trap, file = "several.RData", compress = "xz")
saveRDS(data.frame(row = 1:2e9), "two_billion_rows.rds")

text <- file.path(tempdir(), "clean.csv")
table$income <- ifelse(is.na(table$income), NA, sprintf("%.17g", table$income))
write.csv(table, text, row.names = FALSE, na = "", quote = FALSE, fileEncoding = "UTF-8")
# The filter says: commas, UTF-8, and the first column is text.
system2("soffice", c("--headless", "--infilter=CSV:44,34,76,1,1/2", "--convert-to", "xls", text), env = "LD_LIBRARY_PATH=")
