# These fail when the proto files gain something that the package lacks.

namespace <- asNamespace("baranov")
exported <- mget(getNamespaceExports("baranov"), namespace)

# The texts in a function's code, and in that of the package's functions that it can reach.
reachable_texts <- function(names) {
  texts <- seen <- character()
  visit <- function(code) {
    if (is.character(code)) texts <<- c(texts, code)
    if (is.call(code)) lapply(as.list(code), visit)
    if (is.name(code) && nzchar(name <- as.character(code)) && !name %in% seen) {
      seen <<- c(seen, name)
      if (is.function(namespace[[name]])) visit(body(namespace[[name]]))
    }
  }
  lapply(lapply(names, as.name), visit)
  texts
}

test_that("every method of the service is called by an exported function", {
  lines <- readLines(system.file("proto/baranov/v1/service.proto", package = "baranov"))
  methods <- sub("^\\s*rpc (\\w+).*", "\\1", grep("^\\s*rpc ", lines, value = TRUE))
  expect_true("SubmitJob" %in% methods)
  expect_identical(setdiff(methods, reachable_texts(names(exported))), character())
})

test_that("every analysis has a function, which names and passes on each of its options", {
  recording <- list2env(list(run = function(con, source, ...) list(...)), parent = namespace)
  wrappers <- Filter(function(one) {
    identical(names(formals(one))[1:3], c("con", "source", "..."))
  }, exported)
  covered <- vapply(wrappers, function(wrapper) {
    environment(wrapper) <- recording
    options <- names(formals(wrapper))[-(1:3)]
    given <- as.list(setNames(nm = c("label", options)))
    passed <- do.call(wrapper, given)
    expect_mapequal(passed[-1], given)
    type <- fields_of("baranov.v1.Analysis")[[passed[[1]]]]$type
    expect_setequal(options, as.character(names(fields_of(type))))
    passed[[1]]
  }, "")
  expect_setequal(unname(covered), names(fields_of("baranov.v1.Analysis")))
})
