# What the proto files say of a message's fields, as plain values. A type is a full name, such as
# "baranov.v1.Job".

described_types <- new.env(parent = emptyenv())

fields_of <- function(type) {
  if (is.null(described_types[[type]])) {
    descriptor <- RProtoBuf::P(type)
    fields <- lapply(seq_len(RProtoBuf::field_count(descriptor)), function(index) {
      describe_field(RProtoBuf::field(descriptor, index))
    })
    described_types[[type]] <- stats::setNames(fields, vapply(fields, `[[`, "", "name"))
  }
  described_types[[type]]
}

describe_field <- function(field) {
  kind <- tolower(sub("^CPPTYPE_", "", RProtoBuf::cpp_type(field, TRUE)))
  # proto3 implements `optional` as a oneof of one member.
  in_oneof <- RProtoBuf::has(RProtoBuf::asMessage(field), "oneof_index")
  repeated <- RProtoBuf::is_repeated(field)
  list(
    name = RProtoBuf::name(field),
    kind = if (RProtoBuf::type(field, TRUE) == "TYPE_BYTES") "bytes" else kind,
    repeated = repeated,
    map = grepl("^\\s*map<", as.character(field)),
    can_be_unset = !repeated && (in_oneof || kind == "message"),
    type = if (kind == "message") RProtoBuf::name(RProtoBuf::message_type(field), TRUE) else "",
    choices = if (kind == "enum") enum_choices(RProtoBuf::enum_type(field))
  )
}

# Numbers by short name: JOB_STATE_QUEUED is "queued".
enum_choices <- function(enum) {
  numbers <- unlist(as.list(enum))
  prefix <- toupper(gsub("([a-z0-9])([A-Z])", "\\1_\\2", RProtoBuf::name(enum)))
  stats::setNames(numbers, tolower(sub(paste0("^", prefix, "_"), "", names(numbers))))
}
