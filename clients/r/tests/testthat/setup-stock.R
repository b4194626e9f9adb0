# A simulated stock, and its spec in several forms.

simulated_stock <- function(years = 1991:2020, ages = 1:5) {
  set.seed(1)
  noise <- function(sd) matrix(exp(rnorm(length(years) * length(ages), 0, sd)), length(years))
  fishing <- outer(0.4 * exp(0.5 * sin(years / 4)), pmin(ages / 3, 1)) * noise(0.05)
  total <- fishing + 0.2
  numbers <- 1000 * exp(0.5 * cos(years / 3)) * noise(0.1) %*% diag(exp(-0.5 * (ages - 1)))
  oldest <- length(ages)
  for (year in seq_along(years)[-1]) {
    survivors <- numbers[year - 1, ] * exp(rnorm(oldest, 0, 0.15) - total[year - 1, ])
    numbers[year, -1] <- survivors[-oldest]
    numbers[year, oldest] <- numbers[year, oldest] + survivors[oldest]
  }
  labelled <- function(values) structure(round(values, 3), dimnames = list(years, ages))
  list(
    catch = labelled(numbers * fishing / total * (1 - exp(-total)) * noise(0.1)),
    survey = labelled(0.1 * numbers * exp(-total / 2) * noise(0.2))
  )
}

stock <- simulated_stock()

stock_spec <- function(catch = stock$catch, survey = stock$survey, years = "1991-2020") {
  weights <- c(0.2, 0.6, 1.1, 1.7, 2.4)
  list(
    title = "Morue simul\u00e9e", years = years, ages = "1-5+",
    units = c(numbers = "thousands", biomass = "t"),
    population = list(
      model = "age_structured", weights = weights, maturity = c(0, 0.3, 0.8, 1, 1), fbar_ages = 3:5
    ),
    recruitment = list(model = "random_walk"),
    natural_mortality = list(model = "known", values = 0.2),
    fishery = list(trawl = list(model = "random_walk", correlation = "ar1", weights = weights)),
    catch = list(trawl = list(model = "catch_at_age", data = catch)),
    survey = list(autumn = list(
      model = "survey_at_age", data = survey, timing = 0.5, catchability = list(groups = "all")
    )),
    parameters = list(fishery.trawl.correlation = list(fixed = 0.9))
  )
}

# Its fit takes long enough to be stopped.
slow_spec <- function() {
  long <- simulated_stock(1021:2020)
  stock_spec(long$catch, long$survey, "1021-2020")
}

wide <- function(table) data.frame(year = as.integer(rownames(table)), table, check.names = FALSE)

new_folder <- function() {
  folder <- tempfile()
  dir.create(folder)
  folder
}

# Writes model.json, catch.csv and survey.csv, and returns the first one's path.
write_stock <- function(folder = new_folder(), data = folder) {
  for (name in names(stock)) {
    write.csv(wide(stock[[name]]), file.path(data, paste0(name, ".csv")), row.names = FALSE)
  }
  path <- file.path(folder, "model.json")
  spec <- stock_spec("catch.csv", "survey.csv")
  spec$units <- as.list(spec$units)
  jsonlite::write_json(spec, path, auto_unbox = TRUE)
  path
}

fits <- new.env()

stock_fit <- function() {
  if (is.null(fits$stock)) fits$stock <- fit(connect_as(), stock_spec(), seed = 4e9)
  fits$stock
}

expect_refused <- function(call, text) {
  expect_error(call, text, class = "baranov_input_error")
}
