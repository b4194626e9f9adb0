objective <- function(source) fit(connect_as(), source)$summary$objective

test_that("files, data folders and tables give the fit of a list", {
  expected <- stock_fit()$summary$objective
  expect_identical(objective(write_stock()), expected)

  data <- new_folder()
  path <- write_stock(data = data)
  writeLines("not used", file.path(dirname(path), "catch.csv"))
  expect_identical(objective(model(path, data = c(new_folder(), data))), expected)
  tables <- list(catch.csv = stock$catch, survey.csv = file.path(data, "survey.csv"))
  expect_identical(objective(model(path, tables)), expected)
})

test_that("a table can have any shape, and factors are read by their labels", {
  expected <- stock_fit()$summary$objective
  long <- as.data.frame(as.table(stock$catch))
  names(long) <- c("year", "age", "catch")
  expect_s3_class(long$year, "factor")
  expect_identical(objective(stock_spec(long, t(stock$survey))), expected)

  spec <- stock_spec(xtabs(catch ~ year + age, long), as.data.frame(stock$survey))
  spec$population$weights <- setNames(spec$population$weights, 1:5)
  spec$recruitment$model <- factor("random_walk")
  expect_identical(objective(spec), expected)
})

test_that("NA of any type is a missing value", {
  con <- connect_as()
  survey <- wide(ceiling(stock$survey))
  survey[["1"]] <- replace(as.integer(survey[["1"]]), 1, NA)
  survey[["2"]] <- replace(survey[["2"]], 2, NA)
  survey[["3"]] <- addNA(factor(replace(survey[["3"]], 3, NA)))
  survey[["4"]] <- NA
  expect_identical(check(con, stock_spec(survey = survey))$n_observations, 300L - 3L - 30L)
})

test_that("numbers reach the server exactly, and the fitted spec can be sent again", {
  spec <- stock_spec("catch", "survey")
  spec$natural_mortality$values <- 0.1 + 0.2
  spec$survey$autumn$catchability <- list(groups = I("1+"), power_groups = character())
  found <- fit(connect_as(), model(spec, stock))
  expect_identical(found$provenance$spec$natural_mortality$values, 0.1 + 0.2)
  expect_identical(objective(model(found$provenance$spec, stock)), found$summary$objective)
})

test_that("check describes a sound model, and returns the problems of another", {
  con <- connect_as()
  sound <- check(con, stock_spec())
  expect_true(sound$ok)
  expect_output(print(sound), "300 observations.*catch.trawl +1991-2020")

  folder <- new_folder()
  writeLines(c('title = "cod"', "years = = 3"), file.path(folder, "model.toml"))
  broken <- check(con, folder)
  expect_false(broken$ok)
  expect_identical(broken$problems[c("file", "line")], data.frame(file = "model.toml", line = 2L))
  expect_output(print(broken), "model.toml, line 2: ")
})

test_that("a failed job raises its problems", {
  catch <- stock$catch
  catch["1994", "3"] <- -1
  error <- expect_refused(objective(stock_spec(catch)), "year 1994, age 3")
  expect_identical(error$reason, "INPUT")
  expect_identical(error$problems$file, "catch.trawl.data")
})

test_that("what cannot be sent is refused, with its place", {
  con <- connect_as()
  expect_refused(submit(con, tempfile()), "no such file")
  expect_refused(submit(con, new_folder()), "neither model.toml")
  expect_refused(submit(con, 3), "one path or a named list")
  expect_refused(submit(con), "a model is needed")
  expect_refused(submit(con, model(stock_spec(), data = tempfile())), "no such data folder")
  expect_refused(submit(con, model(stock_spec(), list(extra = 1))), "extra: a table is")
  expect_refused(submit(con, list(a = list(b = c(1, NA)))), "a.b\\[2\\]: a spec cannot hold NA")
  expect_refused(submit(con, list(a = sum)), "cannot hold a function")
  expect_refused(submit(con, stock_spec(unname(stock$catch))), "row names")
  expect_refused(submit(con, stock_spec(data.frame(stock$catch))), "check.names")
  expect_refused(submit(con, stock_spec(), seed = -1), "seed: this must be a whole number")
  expect_refused(submit(con, stock_spec(), peels = 5), "fit.peels: unknown option")
  expect_refused(submit(con, stock_spec(data.frame(x = numeric(MESSAGE_BYTES / 8)))), "limit")
})

test_that("a server cannot ask for a file that the spec does not point at", {
  spec <- charToRaw('data = "../shared/catch.csv"')
  expect_true(may_send("../shared/catch.csv", spec))
  expect_true(may_send("cn.dat", spec))
  expect_false(may_send("../salaries.csv", spec))
  expect_false(may_send(".Renviron", spec))
})
