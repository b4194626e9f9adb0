# Messages as plain R values. No message may reach a user: reading one after saveRDS() aborts R.
#
# A message is a named list without its unset fields and empty maps. A map is a named vector, an
# enum its short name, a Frame a data frame, and repeated Tables are a named list of data frames.

decode <- function(type, bytes) {
  from_message(RProtoBuf::read(RProtoBuf::P(type), bytes), type)
}

from_message <- function(message, type) {
  present <- Filter(function(field) {
    !(field$can_be_unset || field$map) || RProtoBuf::has(message, field$name)
  }, fields_of(type))
  values <- lapply(present, function(field) from_field(message[[field$name]], field))
  if (type == "baranov.v1.Frame") frame_from(values$columns) else values
}

from_field <- function(value, field) {
  switch(field$kind,
    message = if (field$repeated) from_messages(value, field) else from_message(value, field$type),
    string = marked_utf8(value),
    enum = {
      known <- names(field$choices)[match(value, field$choices)]
      ifelse(is.na(known), as.character(value), known)
    },
    value
  )
}

from_messages <- function(messages, field) {
  records <- lapply(messages, from_message, field$type)
  if (field$type == "baranov.v1.Table") {
    return(by_name(records, "name", "frame"))
  }
  if (!field$map) {
    return(records)
  }
  entries <- by_name(records, "key", "value")
  entries <- entries[order(names(entries), method = "radix")]
  if (fields_of(field$type)$value$kind %in% c("message", "bytes")) entries else unlist(entries)
}

by_name <- function(records, name, value) {
  stats::setNames(lapply(records, `[[`, value), vapply(records, function(record) {
    as.character(record[[name]])
  }, ""))
}

frame_from <- function(columns) {
  values <- lapply(columns, function(column) {
    cells <- (column$numbers %||% column$integers %||% column$texts)$values %||% character()
    replace(cells, is.na(cells), NA)
  })
  list2DF(stats::setNames(values, vapply(columns, `[[`, "", "name")))
}

# One row for each record. `columns` holds an example of each column's type.
records_frame <- function(records, columns) {
  list2DF(Map(function(name, type) vapply(records, `[[`, type, name), names(columns), columns))
}
