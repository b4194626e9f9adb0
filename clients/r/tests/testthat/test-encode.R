RProtoBuf::readProtoFiles2("options.proto", protoPath = test_path())

sent <- function(analysis, ...) {
  type <- "baranov.test.Analysis"
  bytes <- encode(type, analysis_message(analysis, list(...), type))
  decode(type, bytes)
}

test_that("an analysis without options is still chosen", {
  expect_named(sent("plain"), "plain")
})

test_that("options of every shape come back as they were given", {
  options <- list(
    peels = 5L, level = 0, years = 2020:2022, fleets = "relev\u00e9", keep = FALSE,
    method = "one_step",
    scenarios = list(list(name = "none", fishing = 0), list(name = "quota", tonnes = 1500))
  )
  expect_identical(do.call(sent, c("rich", options))$rich[names(options)], options)
  expect_equal(sent("rich", draws = 2^40)$rich$draws, 2^40)
})

test_that("unset fields are absent", {
  found <- sent("rich", level = NULL, years = integer())$rich
  expect_named(found, c("peels", "years", "fleets", "method", "scenarios", "draws"))
})

test_that("what RProtoBuf would silently change is refused", {
  expect_refused(sent("rich", peels = 2.7), "rich.peels: this must be a whole number")
  expect_refused(sent("rich", peels = 2^31), "whole number")
  expect_refused(sent("rich", peels = 1:2), "single value")
  expect_refused(sent("rich", level = NA_integer_), "without NA")
  expect_refused(sent("rich", fleets = NA_character_), "without NA")
  expect_refused(sent("rich", years = factor(2020)), "whole number")
  expect_refused(sent("rich", keep = "yes"), "TRUE or FALSE")
  expect_refused(sent("rich", method = "two_step"), "one of one_step")
})

test_that("unknown, nameless and repeated options are refused", {
  expect_refused(sent("poor"), "Choose from plain, rich")
  expect_refused(sent("rich", peel = 1), "rich.peel: unknown option. Choose from peels")
  expect_refused(sent("rich", scenarios = list(list(f = 1))), "scenarios\\[1\\].f: unknown")
  expect_refused(sent("rich", 5), "needs a name")
  expect_refused(sent("rich", peels = 1, peels = 2), "twice")
})

test_that("Latin-1 text is converted if it is marked, and refused if it is not", {
  latin <- iconv("relev\u00e9", "UTF-8", "latin1")
  expect_identical(sent("rich", fleets = latin)$rich$fleets, "relev\u00e9")
  expect_refused(sent("rich", fleets = rawToChar(charToRaw(latin))), "not UTF-8")
})
